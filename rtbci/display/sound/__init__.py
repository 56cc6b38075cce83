"""Cue sounds and tones, played in a process of its own."""
