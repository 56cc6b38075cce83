format: 1
name: network
description: Left- and right-hand imagery, decoded by the example's ONNX network.

inputs:
  eeg: {kind: eeg}

signals:
  decoder:
    kind: own_decoder
    network: laterality.onnx
    rate: 250 Hz
    output: logits
    channels: [C3, C4]
    band: 8-13 Hz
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
  - {name: training, trial: imagine, repeat: 10, feedback: bar}
