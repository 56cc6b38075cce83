"""A simulated participant, who knows the cues and nothing of the signals."""
