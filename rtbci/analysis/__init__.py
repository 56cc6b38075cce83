"""Offline numbers, from recordings. Nothing here draws."""
