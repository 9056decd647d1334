"""A learned ordering policy."""
