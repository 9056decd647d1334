"""What to buy today."""
