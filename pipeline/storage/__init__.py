"""Where data lives: the warehouse, run folders, and the SQL that moves between them."""
