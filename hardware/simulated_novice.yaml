format: 1
name: simulated_novice
description: A simulated participant who starts weak and gets better with each run.

inputs:
  # After each run, skill gains this share of its way to 1.
  eeg: {source: simulator, skill: 0.35, learning: 0.5}

other_outputs: none  # a protocol's outputs are decided and recorded, and reach no device
display: {fullscreen: false}
