format: 1
name: theta_beta
description: Lowering the ratio of theta to beta at Cz, with inhibit bands for eyes and muscle.
update_rate: 8 Hz

parameters:
  threshold:
    default: -0.3
    range: -3 to 1
    live: true
    about: The ratio must stay below this, in standard deviations from baseline
  # Blinks would raise theta, and a clenched jaw would pass for beta and so earn points. The limits
  # are what the person stayed under for nine tenths of today's baseline.
  slow_limit:
    default: 100 uV^2
    measure: {kind: percentile, run: baseline, phase: rest, signal: slow, percentile: 90 %}
  tension_limit:
    default: 5 uV^2
    measure: {kind: percentile, run: baseline, phase: rest, signal: tension, percentile: 90 %}

inputs:
  eeg: {kind: eeg}

# The inhibit bands only withhold the reward. Under strong tension the gauge goes neutral too.
artefacts: {muscle_rise: 2, rejects: feedback}

signals:
  theta: {kind: band_power, derivation: Cz, band: 4-8 Hz, window: 1 s}
  beta: {kind: band_power, derivation: Cz, band: 13-20 Hz, window: 1 s}
  ratio: {kind: formula, value: log(theta / beta), title: Log of theta / beta}
  steady: {kind: smooth, signal: ratio, time_constant: 500 ms}
  ratio_z: {kind: zscore, signal: steady, baseline: {run: baseline, phase: rest, trim: 2 s}}
  slow: {kind: band_power, derivation: Cz, band: 1-3 Hz, window: 1 s}
  tension: {kind: band_power, derivation: Cz, band: 30-45 Hz, window: 1 s}

feedback:
  gauge:
    kind: gauge
    signal: ratio_z
    start: 2
    target: -2
    mark: 0
    mark_label: your rest
    reward:
      when: ratio_z < $threshold and slow < $slow_limit and tension < $tension_limit
      hold: 500 ms
      sound: true

trials:
  rest:
    phases: [{name: rest, duration: 2 min, show: [cross]}]
  train:
    phases:
      - {name: pause, duration: 10 s, show: [cross]}
      - {name: train, duration: 50 s, show: [feedback]}
  unaided:
    phases:
      - {name: pause, duration: 10 s, show: [cross]}
      - {name: train, duration: 20 s, show: [{text: Now}]}

runs:
  - {name: baseline, role: baseline, trial: rest, instructions: Sit still and look at the cross.}
  - name: training
    role: training
    trial: train
    repeat: 16
    split: 4
    feedback: gauge
    instructions: >-
      Keep the column high: be alert, sit still, and let your jaw and forehead go loose.
  - name: transfer
    role: transfer
    trial: unaided
    repeat: 6
    instructions: Do the same without the gauge, whenever you read "Now".
