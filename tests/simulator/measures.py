"""The published measures, computed with SciPy and pyRiemann alone."""

import numpy as np
from pyriemann.classification import class_distinctiveness
from pyriemann.estimation import Covariances
from pyriemann.spatialfilters import CSP
from scipy.signal import butter, periodogram, sosfilt
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline

from rtbci.simulator.eeg import LABELS, SimulatedEeg

RATE = 250
MOTOR = [LABELS.index(f"{row}{number}") for row in ("FC", "C", "CP") for number in range(1, 7)]


def record(phases, seconds, **settings):
    """Return phases × samples × channels."""
    eeg, blocks = SimulatedEeg(RATE, **settings), []
    for phase in phases:
        eeg.set_cue(phase)
        blocks.append(eeg.take(seconds * RATE))
    return np.array(blocks, dtype=float)


def mu_power(eeg, plus, minus):
    """Return the 8-12 Hz power of each 2 s window, along the last axis but one."""
    bipolar = eeg[..., LABELS.index(plus)] - eeg[..., LABELS.index(minus)]
    hertz, power = periodogram(bipolar.reshape(*bipolar.shape[:-1], -1, 2 * RATE), RATE, "hamming")
    return power[..., (hertz >= 8) & (hertz <= 12)].sum(axis=-1) * hertz[1]


def laterality(hand, **settings):
    blocks = record(["rest", hand] * 10, 20, **settings)
    powers = mu_power(blocks, "FC1", "CP1"), mu_power(blocks, "FC2", "CP2")
    left, right = (p[::2, 1:].mean(axis=1, keepdims=True) / p[1::2] for p in powers)
    return np.mean((left - right) / (left + right))


def graz_trials(**settings):
    """Return the covariances and hands of 40 trials a side."""
    hands = np.random.default_rng(0).permutation(["left", "right"] * 40)
    blocks = record([phase for hand in hands for phase in ("rest", hand)], 4, **settings)
    band = butter(5, (8, 30), "bandpass", fs=RATE, output="sos")
    epochs = sosfilt(band, blocks[1::2][:, :, MOTOR], axis=1)[:, RATE // 2 : 5 * RATE // 2]
    return Covariances("lwf").transform(epochs.transpose(0, 2, 1)), hands


def accuracy(covariances, hands):
    decoder = make_pipeline(CSP(6), LinearDiscriminantAnalysis())
    return cross_val_score(decoder, covariances, hands, cv=4).mean()


def distinctiveness_over_chance(covariances, hands):
    rng = np.random.default_rng(0)
    chance = [class_distinctiveness(covariances, rng.permutation(hands)) for _ in range(4)]
    return class_distinctiveness(covariances, hands) / np.mean(chance)
