"""Where in the brain a task raises the BOLD signal (Perronnet et al. 2017), through nilearn.

This is `rtbci analyse whole-brain`. `runs` finds each run's phases, `images` its volumes,
`first_level` fits one participant and `group` all of them. Both give `maps.ActivationMap`s.
It reads images and no EEG, so `rtbci.api.whole_brain` drives it, and not `batch`.
"""
