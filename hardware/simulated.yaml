format: 1
name: simulated
description: A simulated participant, to rehearse a protocol at a desk. Nothing leaves this computer.

inputs:
  # `skill` goes from 0 (no modulation) to 1. `noise` scales the background.
  eeg: {source: simulator, skill: 0.8, noise: 1}
  emg: {source: simulator}
  bold: {source: simulator, skill: 0.8, noise: 1}

other_outputs: none  # a protocol's outputs are decided and recorded, and reach no device
display: {fullscreen: false}
