"""How past plans turned out on the real shelf."""
