"""The checks before a run, as functions from samples and numbers to findings.

Nothing here opens a stream or a window. `rtbci.live.checks` listens to the devices and calls these,
for `rtbci check` and at the start of a session. `recorded` makes them on a file, for `info` and
`replay`, with `recorded_times` in place of the computer's clock.

`findings` is what a check returns. `quality` measures the channels and `signal` judges them.
`clocks`, `disk` and `diode` cover timing, free space and the screen's delay. `region_filters`
computes the filters that signals from a region need before they can start.
"""
