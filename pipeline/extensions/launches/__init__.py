"""Launches and new locations: series that borrow a forecast until their own sales can be trusted."""
