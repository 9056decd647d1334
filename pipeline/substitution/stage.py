"""Stage: learn where demand goes when an item is out."""
