format: 1
name: muse
description: A Muse headband over the computer's Bluetooth.

inputs:
  eeg:
    # Needs the brainflow extra. Not tried with the device, only with BrainFlow's synthetic board.
    # It has TP9, AF7, AF8 and TP10, none over motor cortex: the protocol must name those.
    source: brainflow
    board: muse_2  # or muse_s, muse_s_athena, muse_2016
    # mac_address: "00:55:DA:00:00:00"  # picks one of several
    # notch: 50 Hz  # the mains frequency: 50 or 60 Hz

display: {screen: 0, fullscreen: true}
