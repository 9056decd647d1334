"""Kits: items that are sold, but made of other items. Their demand is planned as their components'."""
