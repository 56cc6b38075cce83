format: 1
name: mi_instant
description: Left- and right-hand imagery with feedback from the first trial, and no calibration.
update_rate: 8 Hz

inputs:
  eeg: {kind: eeg}

# Tension must not steer the feedback. The signals keep their values, so a report can examine it.
artefacts: {muscle_rise: 2, rejects: feedback}

signals:
  decoder:
    kind: decoder
    method: tangent_space
    # It takes those that the cap has, down to C3 and C4.
    channels: [FC5, FC3, FC1, FC2, FC4, FC6, C5, C3, C1, C2, C4, C6, CP5, CP3, CP1, CP2, CP4, CP6]
    bands: [8-13 Hz, 13-30 Hz]
    classes: {phases: [left, right], from: 0.5 s, to: 4 s}
    window: 2 s
    prior: hands
    recentre: true
    update: true
    # Turn this off where the hemispheres differ, as after a stroke.
    mirror: true
  skill:
    kind: skill
    channels: [C3, C4]
    band: 8-30 Hz
    classes: {phases: [left, right], from: 0.5 s, to: 2.5 s}
    rest: {phases: [left, right], from: -2 s, to: 0 s}

feedback:
  bar: {kind: bar, signal: decoder, target: {left: -1, right: 1}}

trials:
  imagine:
    vary: {hand: [left, right]}
    phases:
      # Before the first cue, recentring needs as much EEG as an earlier day's mean counts for.
      - {name: settle, duration: 20 s, once: true, show: [cross]}
      - {name: rest, duration: 3 s, show: [cross]}
      - name: $hand
        duration: 5 s
        # The bar waits until half of its window lies after the cue.
        show: [cross, {image: arrow_$hand, for: 1.25 s}, {feedback: true, at: 1.25 s}]
      - {name: pause, duration: 1.5-2.5 s}

runs:
  - name: training
    role: training
    trial: imagine
    repeat: 60
    split: 4
    feedback: bar
    instructions: >-
      Imagine the feel of opening and closing the hand that the arrow points to, and make the bar
      grow towards that side. Keep still.
