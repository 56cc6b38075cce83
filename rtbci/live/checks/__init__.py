"""Checks that need the real devices: before a session, and for `check` and `timing`."""
