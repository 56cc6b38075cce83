format: 1
name: openbci_cyton_daisy
description: OpenBCI Cyton with Daisy, 16 channels, through its USB dongle.

inputs:
  eeg:
    # Needs the brainflow extra. Not tried with the device, only with BrainFlow's synthetic board.
    source: brainflow
    board: cyton_daisy
    serial_port: /dev/ttyUSB0  # like COM3 on Windows, /dev/cu.usbserial-... on macOS
    # Where you put the electrodes of pins 1 to 16. The board cannot know: change these.
    labels: [FC1, CP1, FC2, CP2, C3, C4, Cz, Pz, FC5, CP5, FC6, CP6, F3, F4, P3, P4]
    # notch: 50 Hz  # the mains frequency: 50 or 60 Hz

display: {screen: 0, fullscreen: true}
