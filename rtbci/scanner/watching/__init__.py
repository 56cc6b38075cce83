"""Follows the scanner's export folder during a run, for `rtbci.scanner.live_run`.

`new_files` finds the files that changed, `arrivals` reads them once they are whole, and
`numbering` decides which volumes are the run's and gives each its number.
"""
