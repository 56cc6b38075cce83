format: 1
name: fmri_intermittent
description: fMRI alone. The left hand area's result is shown after each block of motor imagery.

inputs:
  bold: {kind: roi, channels: [left_m1], tr: 2 s}

signals:
  change: {kind: bold_change, roi: left_m1, baseline: {phase: rest, last: 5 volumes}, smooth: 1 volume}
  block: {kind: phase_mean, signal: change, phases: [right]}

feedback:
  gauge: {kind: gauge, signal: block, target: 2 %}

trials:
  move:
    phases:
      - {name: rest, duration: 20 s, show: [cross]}
      - {name: right, duration: 20 s, show: [{text: move right}]}
  # BOLD takes some seconds to rise, so the imagery's first part is a phase that does not count.
  imagine:
    phases:
      - {name: rest, duration: 20 s, show: [cross]}
      - {name: right_onset, duration: 8 s, show: [{text: imagine right}]}
      - {name: right, duration: 12 s, show: [{text: imagine right}]}
      - {name: result, duration: 4 s, show: [feedback]}

runs:
  - {name: localizer, role: localizer, trial: move, repeat: 8, instructions: Clench your right hand once a second.}
  - {name: baseline, role: baseline, trial: imagine, repeat: 5, instructions: Imagine the feel of clenching your right hand.}
  - name: training
    role: training
    trial: imagine
    repeat: 24
    split: 3
    feedback: gauge
    instructions: Imagine clenching your right hand. After each block, the gauge shows how well it went.
  - {name: transfer, role: transfer, trial: imagine, repeat: 5, instructions: Use the strategy that worked best.}
