format: 1
name: demo_scanner
description: A minute of the localizer of perronnet2017, and two of its bimodal run.
update_rate: 8 Hz

inputs:
  eeg: {kind: eeg}
  bold: {kind: roi, channels: [left_m1, right_m1], tr: 1 s}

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
    baseline: {phase: rest, last: 3 volumes}
    smooth: 3 volumes
  skill:
    kind: skill
    channels: [FC5, FC3, FC1, FC2, FC4, FC6, C5, C3, C1, C2, C4, C6, CP5, CP3, CP1, CP2, CP4, CP6]
    band: 8-30 Hz
    classes: {phases: [right], every: 2 s, trim: 1 s}
    rest: {phases: [rest], every: 2 s, trim: 1 s}

feedback:
  both:
    kind: ball
    x: {signal: fmri_lat, target: 1 %}
    y: {signal: eeg_lat, target: 0.5}

trials:
  move:
    phases:
      - {name: rest, duration: 14 s, show: [cross]}
      - {name: right, duration: 16 s, show: [{text: move right}]}
  # Five blocks are the fewest that can be judged.
  imagine:
    phases:
      - {name: rest, duration: 12 s, show: [cross]}
      - {name: right, duration: 12 s, show: [{text: imagine right}, feedback]}

runs:
  - name: MLOC
    role: localizer
    trial: move
    repeat: 2
    instructions: >-
      A simulated participant in a simulated scanner moves their right hand.
      This run finds their hand area, and teaches the EEG cleaning.
  - name: EEG-fMRI-NF
    role: training
    trial: imagine
    repeat: 5
    feedback: both
    instructions: >-
      A simulated participant imagines moving their right hand.
      Their EEG moves the ball up, and their BOLD signal moves it right.
