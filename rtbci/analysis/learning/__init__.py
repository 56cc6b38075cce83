"""Recorded runs as reports read them. `rtbci.results` judges them."""
