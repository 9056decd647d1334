"""Textbook inventory mathematics: pure functions, no I/O."""
