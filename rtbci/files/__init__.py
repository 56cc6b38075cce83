"""Reads recordings (files of EEG from any program) and tables of ROI values.

Start at `readers.read_recording`. It chooses a reader from `binary/` or `text/`, and returns the
same `recording.Recording` for every format. `rtbci replay`, `play`, `info` and the analyses all get
their EEG this way.

- Shared by the readers: `description` (channels and units), `timestamps` (rate and gaps),
  `triggers`, `series` (long columns on the disk), `limits`, `hints` and `table_numbers`.
- Built on a `Recording`: `markers` (which markers start which phases) and `overview`.
- `roi_table` reads fMRI values in place of EEG.
"""
