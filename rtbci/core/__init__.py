"""The engine and the conductor. Neither has a clock, a thread or any I/O."""
