format: 1
name: openbci_ganglion
description: OpenBCI Ganglion, 4 channels, over the computer's Bluetooth.

inputs:
  eeg:
    # Needs the brainflow extra. Not tried with the device, only with BrainFlow's synthetic board.
    source: brainflow
    board: ganglion_native  # with its dongle: `board: ganglion` and a `serial_port`
    # Where you put the electrodes of pins 1 to 4. The board cannot know: change these.
    labels: [FC1, CP1, FC2, CP2]
    # notch: 50 Hz  # the mains frequency: 50 or 60 Hz

display: {screen: 0, fullscreen: true}
