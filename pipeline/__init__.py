"""replenish: how much stock to hold, and when to reorder."""

__version__ = "0.1.0"
