"""Measurements of speed and of the quality of decisions. They are not part of the installed package."""
