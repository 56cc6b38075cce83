"""A reader for each format of MR images. `rtbci.scanner.reading` chooses one for each file."""
