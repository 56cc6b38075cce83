"""Sessions and studies as BIDS data sets."""
