"""A reader for each binary format. `rtbci.files.readers` chooses one by the file's suffix."""
