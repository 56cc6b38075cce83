format: 1
name: simulated_scanner
description: A simulated participant in a simulated MR scanner, to rehearse a session at a desk.

inputs:
  eeg:
    source: simulator
    scanner: true
    rate: 1000 Hz
    skill: 0.8
    clean:
      - {kind: gradient, marker: R128}
      - {kind: pulse, channel: ECG}
  # Read as `{source: folder, rois: localizer}`, from a temporary folder that the scanner fills.
  bold: {source: simulator, scanner: true}

trigger: {input: eeg, marker: R128, dummies: 2}
other_outputs: none  # a protocol's outputs are decided and recorded, and reach no device
display: {fullscreen: false}
