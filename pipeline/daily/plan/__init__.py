"""What will be bought after today, and the stock that will not be needed."""
