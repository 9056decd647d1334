"""What planners know of some dates: closed locations, and adjustments to the forecast."""
