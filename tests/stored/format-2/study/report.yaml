format: 1
checklist:
  1b: Two simulated participants need no power analysis.
