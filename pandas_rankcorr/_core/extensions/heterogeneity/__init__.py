"""Each cluster's own correlation, and how much those differ."""
