"""Numerics on arrays, with no clock, file or protocol.

Samples are rows and channels are columns, unless a function says otherwise. Here and in
`rtbci.decoding`, these articles are cited by author and year:

- Lotte and Jeunet (2017). Online classification accuracy is a poor metric to study mental
  imagery-based BCI user learning. 7th International BCI Conference, hal-01519478.
- Perronnet et al. (2017). Unimodal versus bimodal EEG-fMRI neurofeedback of a motor imagery task.
  Frontiers in Human Neuroscience 11, doi:10.3389/fnhum.2017.00193.
- Delavari and Santaniello (2024). Role of scalp EEG brain connectivity in motor imagery decoding
  for BCI applications.

Any other name says whose method it is. Where a library's version is the reference, it is named.
"""
