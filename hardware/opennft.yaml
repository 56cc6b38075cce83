format: 1
name: opennft
description: EEG over LSL, and ROI values from OpenNFT.

inputs:
  eeg: {source: lsl, type: EEG}
  bold:
    # Tried only against a simulated server.
    # One finished value a volume: give the input one channel, and read it with roi_value.
    source: opennft
    listen: "127.0.0.1:1234"  # its UDPFeedbackIP and UDPFeedbackPort
    dialect: opennft  # or pyopennft
    # conditions: [REST, MOVE]  # list those of four letters, which is as long as a number

display:
  screen: 0
  fullscreen: true
  # mirror: true  # if the participant sees the screen with left and right swapped
