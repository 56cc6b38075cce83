format: 1
name: fieldtrip
description: Any amplifier whose program writes to a FieldTrip buffer.

inputs:
  eeg:
    # Start the buffer and its writer first. Tried only against a simulated server.
    source: fieldtrip
    address: "127.0.0.1:1972"
    # labels: [C3, C4]  # one for every column, if the header has no names
    # unit: V  # if the numbers, times any resolutions, are not microvolts
    # notch: 50 Hz  # the mains frequency: 50 or 60 Hz

display: {screen: 0, fullscreen: true}
