"""Classifiers of covariance matrices. A trial is an array of (bands, channels, channels)."""
