"""The drivers of the core: a live session, replay and verify."""
