"""Builds the next publication aside, and swaps it in."""
