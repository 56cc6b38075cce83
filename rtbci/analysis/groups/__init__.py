"""Statistics of many participants, each of whom counts once."""
