format: 1
name: training
inputs:
  eeg: {kind: eeg}
artefacts: {amplitude: 300 uV}
signals:
  decoder:
    kind: decoder
    method: tangent_space
    channels: [FC1, FC2, C3, C4, CP1, CP2]
    classes: &imagery {phases: [left, right], from: 0.5 s, to: 2 s}
    recentre: true
    update: true
    mirror: true
  skill: {kind: skill, channels: [C3, C4], classes: *imagery}
feedback:
  bar: {kind: bar, signal: decoder}
trials:
  imagine:
    vary: {hand: [left, right]}
    phases:
      - {name: rest, duration: 500 ms, show: [cross]}
      - {name: $hand, duration: 2 s, show: [{image: arrow_$hand}, feedback]}
runs:
  - {name: calibration, trial: imagine, repeat: 5, train: [decoder]}
  - {name: training, trial: imagine, repeat: 1, feedback: bar}
