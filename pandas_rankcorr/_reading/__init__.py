"""From a frame and a call's options to arrays."""
