"""The XDF journal of a run, and the files derived from it."""
