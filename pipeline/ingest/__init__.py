"""Files to typed history in the warehouse."""
