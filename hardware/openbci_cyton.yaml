format: 1
name: openbci_cyton
description: OpenBCI Cyton, 8 channels, through its USB dongle.

inputs:
  eeg:
    # Needs the brainflow extra. Not tried with the device, only with BrainFlow's synthetic board.
    source: brainflow
    board: cyton
    serial_port: /dev/ttyUSB0  # like COM3 on Windows, /dev/cu.usbserial-... on macOS
    # Set the dongle's latency timer to 1 ms (docs/rigs.md), or samples can come 0.5 s late.
    # Where you put the electrodes of pins 1 to 8. The board cannot know: change these.
    labels: [FC1, CP1, FC2, CP2, C3, C4, Cz, Pz]
    # notch: 50 Hz  # the mains frequency: 50 or 60 Hz

display: {screen: 0, fullscreen: true}
