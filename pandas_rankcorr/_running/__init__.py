"""From pairs of columns and groups of rows to tasks, and from tasks to workers."""
