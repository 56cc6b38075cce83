"""What to show when. The window, the terminal and the console all draw from this."""
