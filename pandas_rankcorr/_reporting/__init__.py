"""From the core's answers to frames, and the one warning."""
