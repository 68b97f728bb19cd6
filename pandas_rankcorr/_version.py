"""The version, which every result's methods text quotes."""

__version__ = "0.6.0"
