"""Classifiers of covariance matrices.

A trial is an array of (bands, channels, channels), and `trials` has one more axis in front.
`labels` has each trial's class, counted from 0. `rtbci.dsp` lists the articles that are cited.
"""
