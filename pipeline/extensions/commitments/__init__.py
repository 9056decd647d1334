"""What is promised to customers: committed stock, back orders, and orders that are booked for a later day."""
