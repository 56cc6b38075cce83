"""The kinds of `measure` for a parameter, with one file for each."""
