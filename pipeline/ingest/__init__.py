"""Files and databases to typed history in the warehouse."""
