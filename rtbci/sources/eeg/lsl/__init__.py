"""EEG and markers over the Lab Streaming Layer (LSL)."""
