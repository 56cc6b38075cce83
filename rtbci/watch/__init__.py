"""The watch over the EEG inputs, which is on whatever the protocol says.

`measures` has the arithmetic, `finder` follows the faults through time, `dependence` says which
of them concern a signal, `log` has the words and the summary, and `inputs` joins them.
"""
