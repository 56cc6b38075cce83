"""Removes an MR scanner's artefacts from EEG, before any signal sees it.

There are two. The switching gradients induce millivolts that repeat with every volume (`gradient`,
timed by `volume_markers`). Each heartbeat moves the electrodes in the magnetic field (`pulse`,
timed by `heartbeats`). Both are removed by subtracting a `template`: the mean of the last repeats,
in which the EEG averages out. Where the cap has carbon-wire `loops`, what they pick up is regressed
out. The EEG is used only while the measured `residue` of each step is small.

Start at `cleaner`, which runs the steps that a rig lists under `clean` (`settings`).
"""
