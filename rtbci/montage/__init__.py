"""Electrodes on a head: positions, lead fields, resolution and source filters."""
