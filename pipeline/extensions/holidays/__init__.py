"""What public holidays, moving ones included, do to demand on the days around them."""
