format: 1
name: murfi
description: EEG over LSL, and ROI values from MURFI.

inputs:
  eeg: {source: lsl, type: EEG}
  bold:
    # Tried only against a simulated server.
    # The values are usually activations, not intensities: read them with roi_value.
    source: murfi
    address: "127.0.0.1:15001"  # its infoserver:port
    rois: {motor: active}  # the protocol's channels, and their mask IDs
    data: roi-weightedave
    # series: 7  # if MURFI holds several runs

display:
  screen: 0
  fullscreen: true
  # mirror: true  # if the participant sees the screen with left and right swapped
