"""A file for each public method or family of them: it runs the core, and returns a frame."""
