"""Buying by supplier: minimum values, freight, loads, order days and closures."""
