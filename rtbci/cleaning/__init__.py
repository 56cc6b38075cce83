"""Removes the scanner's artefacts from EEG, before any signal sees it."""
