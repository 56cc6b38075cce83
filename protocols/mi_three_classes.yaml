format: 1
name: mi_three_classes
description: Imagery of the left hand, the right hand and the feet, with a decoder that adapts.
update_rate: 8 Hz

inputs:
  eeg: {kind: eeg}

# Tension must not steer the feedback. The signals keep their values, so a report can examine it.
artefacts: {muscle_rise: 2, rejects: feedback}

signals:
  decoder:
    kind: decoder
    method: tangent_space
    # The feet lie on the midline.
    channels: &motor [FC5, FC3, FC1, FCz, FC2, FC4, FC6, C5, C3, C1, Cz, C2, C4, C6, CP5, CP3, CP1, CPz, CP2, CP4, CP6]
    bands: [8-13 Hz, 13-30 Hz]
    classes: {phases: [left, right, feet], from: 0.5 s, to: 4 s}
    window: 2 s
    prior: own
    recentre: true
    update: true
    # Turn this off where the hemispheres differ, as after a stroke.
    mirror: true
  skill:
    kind: skill
    channels: *motor
    band: 8-30 Hz
    classes: {phases: [left, right, feet], from: 0.5 s, to: 2.5 s}
    rest: {phases: [left, right, feet], from: -2 s, to: 0 s}

feedback:
  # A bar grows once its class is more likely than by chance.
  bar: {kind: bar, left: decoder.left, right: decoder.right, down: decoder.feet, start: 0.33, target: 0.7}

trials:
  imagine:
    vary: {task: [left, right, feet]}
    phases:
      - {name: rest, duration: 3 s, show: [cross]}
      - name: $task
        duration: 5 s
        # The bar waits until half of its window lies after the cue.
        show:
          - cross
          - {image: arrow_left, for: 1.25 s, when: {task: left}}
          - {image: arrow_right, for: 1.25 s, when: {task: right}}
          - {image: arrow_down, for: 1.25 s, when: {task: feet}}
          - {feedback: true, at: 1.25 s}
      - {name: pause, duration: 1.5-2.5 s}

runs:
  - name: calibration
    role: calibration
    trial: imagine
    repeat: 15
    train: [decoder]
    instructions: Imagine the feel of moving the hand that the arrow points to, or both feet if it points down. Keep still.
  - name: training
    role: training
    trial: imagine
    repeat: 40
    split: 4
    feedback: bar
    instructions: Imagine as before, and make the bar grow towards the arrow's side.
