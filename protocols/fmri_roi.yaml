format: 1
name: fmri_roi
description: fMRI alone. A gauge follows the left hand area during right-hand motor imagery.

inputs:
  bold: {kind: roi, channels: [left_m1], tr: 2 s}

signals:
  change: {kind: bold_change, roi: left_m1, baseline: {phase: rest, last: 5 volumes}, smooth: 3 volumes}

feedback:
  gauge: {kind: gauge, signal: change, target: 2 %}

trials:
  move:
    phases:
      - {name: rest, duration: 20 s, show: [cross]}
      - {name: right, duration: 20 s, show: [{text: move right}]}
  imagine:
    phases:
      - {name: rest, duration: 20 s, show: [cross]}
      - {name: right, duration: 20 s, show: [{text: imagine right}, feedback]}

runs:
  - {name: localizer, role: localizer, trial: move, repeat: 8, instructions: Clench your right hand once a second.}
  - {name: baseline, role: baseline, trial: imagine, repeat: 5, instructions: Imagine the feel of clenching your right hand.}
  - name: training
    role: training
    trial: imagine
    repeat: 24
    split: 3
    feedback: gauge
    instructions: Imagine clenching your right hand, to fill the gauge. It follows some seconds late.
  - {name: transfer, role: transfer, trial: imagine, repeat: 5, instructions: Use the strategy that worked best.}
