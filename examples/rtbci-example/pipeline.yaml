format: 1
name: pipeline
description: Left- and right-hand imagery, decoded by the example's pyRiemann pipeline.

inputs:
  eeg: {kind: eeg}

signals:
  decoder:
    kind: own_decoder
    pipeline: example_riemann
    channels: [FC1, FC2, C3, C4, CP1, CP2]
    band: 8-30 Hz
    classes: {phases: [left, right], from: 1 s, to: 3 s}

feedback:
  bar: {kind: bar, signal: decoder, target: {left: -1, right: 1}}

trials:
  imagine:
    vary: {hand: [left, right]}
    phases:
      - {name: rest, duration: 2 s, show: [cross]}
      - {name: $hand, duration: 4 s, show: [cross, {image: arrow_$hand, for: 1 s}, {feedback: true, at: 1 s}]}

runs:
  - {name: calibration, trial: imagine, repeat: 10, train: [decoder]}
  - {name: training, trial: imagine, repeat: 10, feedback: bar}
