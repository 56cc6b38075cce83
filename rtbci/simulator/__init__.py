"""A simulated participant, with amplifier and scanner, for trying a protocol without any of them.

It runs in a process of its own (`process`, or `rtbci simulate`). It follows a session's markers,
and can see the feedback. It never sees the signals or the arm, so it tests them from outside.

- Who it is: `person`.
- What the participant does: `cues` hears the markers, and `imagery` turns them into imagery.
- What it learns: `levels` sees the feedback, and `learner` compares that with its effort.
- What that causes: `eeg`, `arms` and `bold`, all built on `noise`.
- fMRI as ROI values over TCP: `roi_values` and `roi_client`.
- fMRI as images: `series`, `head` and `export`. The EEG in the scanner: `eeg_fmri` and `artefacts`.
- `participant` runs these in real time. The models have no clock, so tests can run them fast.

`player` stands apart: it sends a real recording in place of simulated EEG.
"""
