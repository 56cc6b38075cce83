format: 1
name: simulated_learner
description: Simulated participants who start weak, and learn only from feedback that is their own.

inputs:
  # Each participant's ID is another person, who keeps their skill from session to session.
  eeg: {source: simulator, skill: 0.25, learns_from: feedback}
  emg: {source: simulator, individual: true}

other_outputs: none
display: {fullscreen: false}
