format: 1
name: source_laterality
description: Mu laterality between the two hand areas, through eLORETA. Needs a whole cap.
update_rate: 8 Hz

inputs:
  eeg: {kind: eeg}

# Tension must not steer the feedback. The signals keep their values, so a report can examine it.
artefacts: {muscle_rise: 2, rejects: feedback}

# A side is the hemisphere's: the region left_m1 moves the right hand.
signals:
  mu_left: {kind: band_power, derivation: {region: left_m1}, band: 8-12 Hz, window: 2 s}
  mu_right: {kind: band_power, derivation: {region: right_m1}, band: 8-12 Hz, window: 2 s}
  eeg_lat:
    kind: erd_laterality
    left: mu_left
    right: mu_right
    baseline: {phase: rest, trim: 1 s}

feedback:
  ball:
    kind: ball
    x: {signal: eeg_lat, target: {left: -0.5, right: 0.5}}

trials:
  imagine:
    vary: {hand: [left, right]}
    phases:
      - {name: rest, duration: 4 s, show: [cross]}
      - {name: $hand, duration: 4 s, show: [{text: imagine $hand}, feedback]}

runs:
  - {name: imagery, role: training, trial: imagine, repeat: 7, feedback: ball}
