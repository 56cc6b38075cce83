format: 1
name: circle
description: A disc that grows as the mu rhythm over the left hemisphere fades.

inputs:
  eeg: {kind: eeg}

signals:
  mu: {kind: example_rms, channels: [C3], band: 8-12 Hz, window: 1 s}
  erd:
    kind: example_erd
    channels: [C3]
    band: 8-12 Hz
    trials: {phases: [right], from: 1 s, to: 5 s}
    rest: {phases: [right], from: -2 s, to: 0 s}

feedback:
  disc:
    kind: example_circle
    size: {signal: mu, start: 7, target: 3}

trials:
  imagine:
    phases:
      - {name: rest, duration: 4 s, show: [cross]}
      - {name: right, duration: 6 s, show: [{text: imagine right}, feedback]}

runs:
  - {name: imagery, trial: imagine, repeat: 3, feedback: disc}
