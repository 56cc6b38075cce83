"""Computing a run from a recording: `replay` makes a new run, and `verify` checks an old one."""
