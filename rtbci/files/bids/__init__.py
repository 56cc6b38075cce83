"""Reads BIDS data sets, for `info`, `replay` and the analyses. `rtbci.bids` writes them."""
