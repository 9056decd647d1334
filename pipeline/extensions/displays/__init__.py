"""`min_stock`: the units that keep a display full."""
