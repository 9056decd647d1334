"""Orders the stages, runs them, and records how each run went."""
