# A study of imagery skill. example.yaml explains every key.
format: 1
name: imagery
description: Left- and right-hand imagery with a decoder's bar, against yoked sham, in three sessions.

arms: {training: real, sham: yoked}

sessions:
  01: mi_training
  02: mi_training
  03: mi_training

# How distinct the hands' EEG is in the training runs of the last session, less the first.
# The corrected form does not depend on how many epochs an arm loses to artefacts.
outcome: {measure: skill.class_dis_corrected, session: 03, baseline: 01}
