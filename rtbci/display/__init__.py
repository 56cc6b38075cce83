"""What the participant sees: a window, a terminal view, or nothing."""
