format: 1
name: clash

inputs:
  eeg: {kind: eeg}

signals:
  mu: {kind: example_rms, channels: [C3], band: 8-12 Hz}
  by_fields: {kind: clash_fields, channels: [C3], band: 8-12 Hz, unit: 8, title: 3, learns: true}
  by_methods: {kind: clash_methods, channels: [C3], band: 8-12 Hz}

feedback:
  one: {kind: clash_fields, size: {signal: by_fields, start: 150, target: 50}, unit: 2}
  other: {kind: clash_methods, size: {signal: by_methods, start: 60, target: 20}}

trials:
  imagine:
    phases:
      - {name: rest, duration: 4 s, show: [cross]}
      - {name: right, duration: 6 s, show: [feedback]}

runs:
  - {name: first, trial: imagine, repeat: 3, feedback: one}
  - {name: second, trial: imagine, repeat: 3, feedback: other}
