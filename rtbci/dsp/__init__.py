"""Numerics on arrays. Samples are rows and channels are columns."""
