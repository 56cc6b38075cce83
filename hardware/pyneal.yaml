format: 1
name: pyneal
description: EEG over LSL, and ROI values from Pyneal.

inputs:
  eeg: {source: lsl, type: EEG}
  bold:
    # Tried only against a simulated server.
    # Two ROIs need a custom analysis. With a built-in one, write rois: {motor: average}.
    source: pyneal
    address: "127.0.0.1:5556"  # its resultsServerPort
    rois: {left_m1: left, right_m1: right}  # the protocol's channels, and their keys in the results

display:
  screen: 0
  fullscreen: true
  # mirror: true  # if the participant sees the screen with left and right swapped
