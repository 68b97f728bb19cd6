"""A result frame becomes a `Document`, and a writer for each format turns that into a file."""
