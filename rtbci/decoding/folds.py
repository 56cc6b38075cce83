"""The folds on which every decoder is cross-validated."""

from collections.abc import Iterator

import numpy as np
from sklearn.model_selection import StratifiedKFold

from rtbci.decoding.classifier import Labels

FOLDS = 4


def folds(labels: Labels, blocks: Labels) -> Iterator[tuple[Labels, Labels]]:
    """Yield the indices of each stratified fold's training trials and test trials.

    This is the run-wise cross-validation of Lotte and Jeunet (2017), with their four folds.
    Trials with the same number in `blocks` come from one phase, and stay in one fold.
    """
    numbers, firsts = np.unique(blocks, return_index=True)
    for _, held_out in StratifiedKFold(FOLDS).split(numbers, labels[firsts]):
        is_held_out = np.isin(blocks, numbers[held_out])
        yield np.flatnonzero(~is_held_out), np.flatnonzero(is_held_out)
