# Copy this file, edit it, and run: rtbci study create my_study.yaml --out my_study
format: 1
name: example
description: SMR up-training against yoked sham, in three sessions.

# Nobody sees an arm until `rtbci study unblind`.
blinded: true

# `real` follows the participant's own signal. `yoked` replays an earlier participant of a real arm.
# `control` follows the signal named under `control`. A share of 2 doubles an arm's size.
arms:
  training: {feedback: real, share: 1}
  sham: {feedback: yoked, share: 1}

# In order. A protocol is a path from this file, or a shipped protocol's name.
sessions:
  01: smr
  02: smr
  03: smr

# The primary outcome, on which `rtbci report` compares the arms: here the fed-back signal in
# the last session, less the first. Without one, every contrast is marked as exploratory.
# Add `analysis: mixed` to model every run, with the strata, and keep those who miss sessions.
# To choose a size: rtbci study power my_study.yaml --effect 0.8 --out power
outcome: {measure: smr_change, session: 03, baseline: 01}

# Optional. Arms are balanced within each combination: enrol with --stratum hand=left.
strata:
  hand: [left, right]

# Optional. Each block's size is drawn from these, so that nobody can tell where one ends.
block_sizes: [4, 6]

# For a `control` arm: what replaces each signal that drives the feedback. The protocol defines both.
# control: {smr_change: beta_change}

# Leave the seed out, and a secret one is drawn. Whoever can read it can work out every arm.
# seed: any text
