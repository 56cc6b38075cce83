"""Runs a lab's own classifier in a process of its own, where it cannot hold up a tick.

`supply` reads and tries it before the first run. During a run, `client` passes the engine's
queries to `process`, which answers with a `pipeline` or a `network`.
"""
