"""The built-in kinds of signal, with one file or folder for each."""
