format: 1
name: rules
update_rate: 8 Hz

parameters:
  hand: {options: [left, right]}
  site: {by: hand, left: C4, right: C3}
  threshold: {default: -0.2, range: -3 to 0, live: true}
  distance:
    default: 0.4
    range: 0.1 to 2
    staircase: {up: [hit], down: [miss, timeout], step: 0.05, aim: 75 %}

inputs:
  eeg: {kind: eeg}
  emg: {kind: emg, channels: [Pz]}

signals:
  mu: {kind: band_power, derivation: $site, band: 8-13 Hz, window: 500 ms}
  log_mu: {kind: formula, value: log(mu)}
  push: {kind: zscore, signal: log_mu, baseline: {last: 5 s}}
  cursor: {kind: integral, signal: push, gain: 1, phases: [left, right]}
  muscle: {kind: rms, input: emg, derivation: Pz, band: 20-40 Hz, window: 250 ms}

feedback:
  ball:
    kind: ball
    x: {signal: cursor, target: {left: $distance, right: -$distance}}
    reward: {when: push < $threshold and muscle < 20 uV}

outputs:
  orthosis: {when: push < $threshold, phases: [left, right], for: 250 ms, veto: muscle > 20 uV}

trials:
  reach:
    vary: {side: [left, right]}
    phases:
      - {name: rest, duration: 1 s, show: [cross]}
      - name: $side
        duration: 1 s
        show: [feedback]
        until: {hit: feedback.x >= 1, miss: feedback.x <= -1}
      - {name: result, duration: 250 ms, show: [{text: Hit}], when: {outcome: hit}}

runs:
  - {name: reach, trial: reach, repeat: 3, feedback: ball}
