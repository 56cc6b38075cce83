format: 1
name: scanner
inputs:
  eeg: {kind: eeg}
  bold: {kind: roi, channels: [left_m1, right_m1], tr: 1 s}
signals:
  mu_left: {kind: band_power, derivation: {region: left_m1}, band: 8-12 Hz, window: 1 s}
  mu_right: {kind: band_power, derivation: {region: right_m1}, band: 8-12 Hz, window: 1 s}
  eeg_lat: {kind: erd_laterality, left: mu_left, right: mu_right}
  bold_lat: {kind: bold_laterality, left: left_m1, right: right_m1, baseline: {last: 2}, smooth: 1}
feedback:
  ball:
    kind: ball
    x: {signal: bold_lat, target: 1 %}
    y: {signal: eeg_lat, target: 0.5}
trials:
  imagine:
    phases:
      - {name: rest, duration: 8 s, show: [cross]}
      - {name: right, duration: 4 s, show: [feedback]}
runs:
  - {name: localizer, trial: imagine, repeat: 4}
  - {name: feedback, trial: imagine, feedback: ball}
