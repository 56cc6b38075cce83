format: 1
name: stored
blinded: true
arms: {training: real, sham: yoked}
sessions: {01: protocol.yaml, 02: protocol.yaml}
outcome: {measure: eeg_lat, session: 02, baseline: 01}
strata: {hand: [left, right]}
block_sizes: [2]
seed: kept
