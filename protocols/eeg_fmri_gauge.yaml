format: 1
name: eeg_fmri_gauge
description: One gauge for the laterality of EEG and BOLD together, during right-hand motor imagery.

inputs:
  eeg: {kind: eeg}
  bold: {kind: roi, channels: [left_m1, right_m1], tr: 2 s}

# Tension must not steer the feedback. The signals keep their values, so a report can examine it.
artefacts: {muscle_rise: 2, rejects: feedback}

signals:
  mu_left: {kind: band_power, derivation: FC1 - CP1, band: 8-12 Hz, window: 2 s}
  mu_right: {kind: band_power, derivation: FC2 - CP2, band: 8-12 Hz, window: 2 s}
  eeg_lat: {kind: erd_laterality, left: mu_left, right: mu_right, baseline: {phase: rest, trim: 1 s}}
  fmri_lat:
    kind: bold_laterality
    left: left_m1
    right: right_m1
    baseline: {phase: rest, last: 6 volumes}
    smooth: 3 volumes
  # Each is divided by its target in perronnet2017. If either has no value, the gauge is neutral.
  together: {kind: formula, value: (eeg_lat / 0.5 + fmri_lat / 0.01) / 2, title: EEG and BOLD}

feedback:
  gauge: {kind: gauge, signal: together, target: 1}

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
