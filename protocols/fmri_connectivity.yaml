format: 1
name: fmri_connectivity
description: fMRI alone. A gauge follows the correlation of the two hand areas.

inputs:
  bold: {kind: roi, channels: [left_m1, right_m1], tr: 2 s}

# Whatever moves both ROIs raises this too: a block's onset, breathing, or the head.
signals:
  coupling: {kind: roi_correlation, between: [left_m1, right_m1], window: 15 volumes}

feedback:
  gauge: {kind: gauge, signal: coupling, target: 1}

trials:
  move:
    phases:
      - {name: rest, duration: 20 s, show: [cross]}
      - {name: right, duration: 20 s, show: [{text: move right}]}
  # Each phase lasts two windows, so that its second half is free of the phase before.
  imagine:
    phases:
      - {name: rest, duration: 60 s, show: [cross]}
      - {name: both, duration: 60 s, show: [{text: imagine both hands}, feedback]}

runs:
  - {name: localizer, role: localizer, trial: move, repeat: 8, instructions: Clench your right hand once a second.}
  - {name: baseline, role: baseline, trial: imagine, repeat: 5, instructions: Imagine moving both hands together.}
  - name: training
    role: training
    trial: imagine
    repeat: 15
    split: 3
    feedback: gauge
    instructions: Imagine moving both hands together, to fill the gauge. It shows the last half minute.
  - {name: transfer, role: transfer, trial: imagine, repeat: 5, instructions: Use the strategy that worked best.}
