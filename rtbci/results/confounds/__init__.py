"""Is it the brain? Tests of the other explanations: muscle, the eyes, and the response to the cue.

`reading` takes a journal's EEG through `frames` to `trials`, `explanations` decides, and `words`
says it. The warning during a run (`looks`) uses the same steps. `averages` and `patterns` give the
numbers of a report's figures.
"""
