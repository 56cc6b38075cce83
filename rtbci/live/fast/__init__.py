"""A session with the simulated participant in the same process, as fast as it can be computed."""
