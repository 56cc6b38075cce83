format: 1
name: smr
description: Up-training of the sensorimotor rhythm over the left hand area, at a short delay.
update_rate: 20 Hz

inputs:
  eeg: {kind: eeg}

# Muscle would pass for SMR, and earn points. The limits are multiples of the person's own EEG at
# the start of each run.
artefacts: {amplitude_rise: 3, muscle_rise: 1.6}

signals:
  # A Laplacian around C3, which keeps blinks and occipital alpha out.
  smr:
    kind: band_power
    derivation: C3 - 0.25 * FC3 - 0.25 * CP3 - 0.25 * C1 - 0.25 * C5
    band: 12-15 Hz
    method: cfir
    delay: 150 ms
  smr_change: {kind: relative, signal: smr, baseline: {phase: rest, trim: 2 s}}

feedback:
  gauge:
    kind: gauge
    signal: smr_change
    start: -100 %
    target: 200 %
    mark: 0
    mark_label: your rest
    reward: {top: 30 %, hold: 250 ms, sound: true}

trials:
  train:
    phases:
      - {name: rest, duration: 15 s, show: [cross]}
      - {name: train, duration: 45 s, show: [feedback]}

runs:
  - name: training
    role: training
    trial: train
    repeat: 15
    split: 5
    feedback: gauge
    instructions: >-
      Rest while you see the cross. Then keep the column above the green line:
      sit still, let your hands go loose, and stay alert. Each second up there earns a point.
