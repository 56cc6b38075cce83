format: 1
name: orthosis-udp
description: EEG and EMG over LSL, and an orthosis whose program listens for UDP on this computer.

inputs:
  eeg: {source: lsl, type: EEG}
  emg: {source: lsl, type: EMG}

# Not tried with a real orthosis. Read docs/devices.md before you connect one.
outputs:
  orthosis: {to: udp, address: "127.0.0.1:9000", start: OPEN, stop: STOP}
