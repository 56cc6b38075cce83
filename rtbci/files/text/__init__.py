"""A reader for each text format. `detect` chooses one, and all parse their rows with `table`."""
