"""The participant's window, drawn by PsychoPy in a process of its own."""
