"""The fixed words of the participant's screen: one file for each language, and a lab's own."""
