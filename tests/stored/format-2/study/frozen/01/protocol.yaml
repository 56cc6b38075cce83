format: 1
name: hands
inputs:
  eeg: {kind: eeg}
signals:
  mu_left: {kind: band_power, derivation: FC1 - CP1, band: 8-12 Hz, window: 500 ms}
  mu_right: {kind: band_power, derivation: FC2 - CP2, band: 8-12 Hz, window: 500 ms}
  eeg_lat: {kind: erd_laterality, left: mu_left, right: mu_right}
feedback:
  ball:
    kind: ball
    y: {signal: eeg_lat, target: 0.5}
    reward: {above: 0}
trials:
  imagine:
    phases:
      - {name: rest, duration: 1.5 s, show: [cross]}
      - {name: right, duration: 1.5 s, show: [{text: right}, feedback]}
runs:
  - {name: training, trial: imagine, feedback: ball}
