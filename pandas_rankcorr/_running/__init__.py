"""The scheduler, which turns pairs of columns and groups of rows into tasks for the workers."""
