format: 1
name: unicorn
description: g.tec Unicorn, paired over Bluetooth.

inputs:
  eeg:
    # Needs the brainflow extra. Not tried with the device, only with BrainFlow's synthetic board.
    # It has Fz, C3, Cz, C4, Pz, PO7, Oz and PO8: the protocol must name those.
    source: brainflow
    board: unicorn
    # serial_number: UN-2021.05.01  # picks one of several
    # notch: 50 Hz  # the mains frequency: 50 or 60 Hz

display: {screen: 0, fullscreen: true}
