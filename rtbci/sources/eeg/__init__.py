"""Sources of EEG: one file or folder for each wire protocol, and the clocks that they share."""
