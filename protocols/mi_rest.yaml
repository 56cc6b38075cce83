format: 1
name: mi_rest
description: Hand imagery against rest, with a decoder that adapts.
update_rate: 8 Hz

inputs:
  eeg: {kind: eeg}

# Tension must not steer the feedback. The signals keep their values, so a report can examine it.
artefacts: {muscle_rise: 2, rejects: feedback}

signals:
  decoder:
    kind: decoder
    method: tangent_space
    channels: &motor [FC5, FC3, FC1, FC2, FC4, FC6, C5, C3, C1, C2, C4, C6, CP5, CP3, CP1, CP2, CP4, CP6]
    bands: [8-13 Hz, 13-30 Hz]
    # Relaxing has a cue and a bar too, so that the decoder cannot tell the classes by the screen.
    classes: {phases: [relax, imagery], from: 0.5 s, to: 4 s}
    window: 2 s
    prior: own
    recentre: true
    update: true
  skill:
    kind: skill
    channels: *motor
    band: 8-30 Hz
    classes: {phases: [relax, imagery], from: 0.5 s, to: 2.5 s}
    rest: {phases: [relax, imagery], from: -2 s, to: 0 s}

feedback:
  bar: {kind: bar, up: decoder.imagery, down: decoder.relax, start: 0.5, target: 0.85}

trials:
  imagine:
    vary: {task: [relax, imagery]}
    phases:
      - {name: rest, duration: 3 s, show: [cross]}
      - name: $task
        duration: 5 s
        # The bar waits until half of its window lies after the cue.
        show:
          - cross
          - {image: arrow_up, for: 1.25 s, when: {task: imagery}}
          - {image: arrow_down, for: 1.25 s, when: {task: relax}}
          - {feedback: true, at: 1.25 s}
      - {name: pause, duration: 1.5-2.5 s}

runs:
  - name: calibration
    role: calibration
    trial: imagine
    repeat: 15
    train: [decoder]
    instructions: When the arrow points up, imagine the feel of opening and closing your hands. When it points down, relax. Keep still.
  - name: training
    role: training
    trial: imagine
    repeat: 60
    split: 4
    feedback: bar
    instructions: Imagine as before, and make the bar grow towards the arrow's side.
