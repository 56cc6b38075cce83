"""The checks before a run: from samples to findings."""
