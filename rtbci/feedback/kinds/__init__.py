"""The built-in kinds of feedback, with one file for each."""
