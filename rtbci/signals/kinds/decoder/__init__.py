"""The decoder: a classifier that tells which mental task the participant is doing."""
