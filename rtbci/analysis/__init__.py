"""Offline analyses of journals and recordings. They return numbers, which `rtbci.report` draws.

For `rtbci analyse`, `cohort` sorts the given files by participant, `loading` reads each into a
`runs.LoadedRun`, and `batch` analyses the participants in parallel. Each analysis (`activation`,
`connectivity`, `coupling`, `features`) offers `Options`, `analyse` for one participant and
`combine` for a group. `whole_brain` reads images, and has its own steps.
`learning` and `groups` serve `rtbci report`.
"""
