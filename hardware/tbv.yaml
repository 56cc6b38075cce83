format: 1
name: tbv
description: EEG over LSL, and ROI values from Turbo-BrainVoyager.

inputs:
  eeg: {source: lsl, type: EEG}
  bold:
    # Tried only against a simulated server.
    # Start its network plug-in. The values are raw means, for bold_laterality.
    source: tbv
    address: "127.0.0.1:55555"
    rois: {left_m1: 0, right_m1: 1}  # the protocol's channels, and their ROIs counted from 0

display:
  screen: 0
  fullscreen: true
  # mirror: true  # if the participant sees the screen with left and right swapped
