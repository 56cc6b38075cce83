"""rtbci's decoders as a scikit-learn classifier of epochs, for cross-validation and MOABB."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import softmax
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.validation import check_is_fitted

from rtbci.arrays import Floats
from rtbci.channels import channel_key
from rtbci.decoding.classifier import Arrays, Labels, scores
from rtbci.decoding.mirror import Mirror, make_mirror, side_of
from rtbci.decoding.prior import fit_prior, hands_prior
from rtbci.decoding.recentring import EVERY_SECONDS, Recentring
from rtbci.decoding.steps import ChannelSubset, step
from rtbci.decoding.training import fit
from rtbci.dsp.covariance import delay_embedded, shrunk_covariance
from rtbci.dsp.filters import Filter, band_pass
from rtbci.errors import InputError, listing

_METHODS = ("tangent_space", "csp_lda", "mdm", "augmented")


class DecoderClassifier(ClassifierMixin, BaseEstimator):  # type: ignore[misc]
    """A decoder as a scikit-learn classifier of arrays of shape (trials, channels, times).

    The parameters are those of a protocol's `kind: decoder`, and so are the covariances and the
    classifier. The EEG may be in any unit, if it is the same throughout.

    Parameters
    ----------
    method : {"tangent_space", "csp_lda", "mdm", "augmented"}, default "tangent_space"
        The classifier.
    rate : float, optional
        The sampling rate in Hz. `bands`, `recentre` and "augmented" need it.
    bands : sequence of (float, float), optional
        A bank of causal filters in Hz, which start anew in each epoch. Left out, the epochs are
        taken as they are, so filter them first.
    channels : sequence of str, optional
        The names of the array's channels. `mirror` and ``prior="hands"`` need them.
    recentre : bool, default False
        Whiten each epoch by a running mean of those up to it in the same call, without labels.
        Give each call its epochs in recorded order, and never sorted by class.
    mirror : bool, default False
        Also learn from each epoch mirrored across the midline, as one of the other hand. Of two
        classes that are numbers, the lower is the left hand.
    prior : {"hands", "own"}, optional
        "hands" starts from the shipped prior, on the channels that it knows, and takes one step for
        each epoch. "own" fits such a prior to the epochs. Both need `recentre`.
    order : int, default 4
        For "augmented": how many delayed copies of the channels.
    lag : float, default 0.0125
        For "augmented": the seconds between them.

    Attributes
    ----------
    classes_ : ndarray
        The labels that `fit` has seen, sorted.

    Examples
    --------
    >>> from sklearn.model_selection import cross_val_score
    >>> epochs, hands = np.random.default_rng(0).normal(size=(20, 2, 500)), ["left", "right"] * 10
    >>> epochs[::2, 1] *= 0.5  # imagery of the left hand calms C4
    >>> decoder = rtbci.DecoderClassifier("csp_lda", rate=250, bands=[(8, 30)])
    >>> cross_val_score(decoder, epochs, hands, cv=2).tolist()
    [1.0, 1.0]
    """

    def __init__(
        self,
        method: str = "tangent_space",
        *,
        rate: float | None = None,
        bands: Sequence[tuple[float, float]] | None = None,
        channels: Sequence[str] | None = None,
        recentre: bool = False,
        mirror: bool = False,
        prior: str | None = None,
        order: int = 4,
        lag: float = 0.0125,
    ) -> None:
        self.method, self.rate, self.bands, self.channels = method, rate, bands, channels
        self.recentre, self.mirror, self.prior = recentre, mirror, prior
        self.order, self.lag = order, lag

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array, tags.input_tags.three_d_array = False, True
        return tags

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Learn from the epochs `X`, of the classes `y`."""
        epochs = _as_epochs(X)
        self._check_parameters(epochs.shape[1])
        classes, labels = np.unique(np.asarray(y), return_inverse=True)
        if labels.shape != (len(epochs),) or len(classes) < 2:
            raise InputError(
                f"y has the shape {labels.shape} and {len(classes)} classes. Give one label for "
                f"each of the {len(epochs)} epochs, of two classes or more."
            )
        self._width, self._rows = epochs.shape[1], self._rows_to_read(epochs.shape[1])
        self._classifier = self._fitted(self._trials(epochs), labels, _sided(classes))
        self.classes_ = classes
        return self

    def decision_function(self, X: ArrayLike) -> Floats:
        """Return each class's score, or with two classes the second one's lead."""
        found = self._scores(X)
        return found[:, 1] - found[:, 0] if len(self.classes_) == 2 else found

    def predict_proba(self, X: ArrayLike) -> Floats:
        """Return each class's probability, as (trials, classes)."""
        return np.asarray(softmax(self._scores(X), axis=1))

    def predict(self, X: ArrayLike) -> NDArray[Any]:
        """Return each epoch's most probable class."""
        best = self._scores(X).argmax(axis=1)
        return np.asarray(self.classes_[best])

    def _scores(self, given: ArrayLike) -> Floats:
        check_is_fitted(self)
        if (epochs := _as_epochs(given)).shape[1] != self._width:
            raise InputError(
                f"X has {epochs.shape[1]} channels, and `fit` had {self._width}. Give the "
                "channels that it was fitted to."
            )
        return np.array([scores(self._classifier, trial) for trial in self._trials(epochs)])

    def _check_parameters(self, width: int) -> None:
        if self.method not in _METHODS or self.prior not in (None, "hands", "own"):
            raise InputError(
                f"`method` is {self.method!r} and `prior` {self.prior!r}. Choose a method from "
                f"{listing(_METHODS)}, and a prior from None, hands and own."
            )
        if not self.rate and (self.bands or self.recentre or self.method == "augmented"):
            raise InputError("`bands`, `recentre` and `augmented` need `rate`. Give it in Hz.")
        if any(not 0 < low < high < (self.rate or 0) / 2 for low, high in self.bands or ()):
            raise InputError(
                f"`bands` is {self.bands}. Give each as (low, high), with 0 < low < high < rate / "
                "2."
            )
        if (self.mirror or self.prior == "hands") and len(self.channels or ()) != width:
            raise InputError(f"`mirror` and the prior need `channels`. Name all {width} of X.")
        if (self.mirror or self.prior) and not self.recentre:
            raise InputError("`mirror` and `prior` need `recentre=True`. Set it.")
        if self.prior and self.method != "tangent_space":
            raise InputError("a prior needs the method tangent_space. Set it.")

    def _rows_to_read(self, width: int) -> list[int]:
        if self.prior != "hands":
            return list(range(width))
        known, keys = hands_prior().about, list(map(channel_key, self.channels or ()))
        if [list(band) for band in self.bands or ()] != known["bands"]:
            raise InputError(f"the shipped prior needs `bands={known['bands']}`. Set these.")
        if not {"c3", "c4"} <= set(keys):
            raise InputError("the shipped prior needs C3 and C4. Check `channels`.")
        return [keys.index(key) for key in map(channel_key, known["channels"]) if key in keys]

    @property
    def _copies(self) -> int:
        return self.order if self.method == "augmented" else 1

    def _trials(self, epochs: Floats) -> Floats:
        """Return (trials, bands, channels, channels)."""
        rate = self.rate or 0.0
        bank = [band_pass(band, rate) for band in self.bands or ()]
        lag, trials = max(1, round(self.lag * rate)), []
        if (self._copies - 1) * lag > epochs.shape[2] / 2:
            raise InputError(
                "the delayed copies of `augmented` span more than half an epoch. Lower `order` or "
                "`lag`."
            )
        for number, epoch in enumerate(epochs[:, self._rows].swapaxes(1, 2)):
            bands = [Filter(sections)(epoch) for sections in bank] or [epoch]
            trials.append(
                [_covariance(delay_embedded(b, self._copies, lag), number) for b in bands]
            )
        if not self.recentre:
            return np.array(trials)
        recentring, recentred = Recentring(None), []
        for trial in np.array(trials):
            # A live run follows one window a second, so an epoch counts as long as it lasts.
            for _ in range(max(1, round(epochs.shape[2] / rate / EVERY_SECONDS))):
                recentring.follow(trial)
            recentred.append(recentring(trial))
        return np.array(recentred)

    def _fitted(self, trials: Floats, labels: Labels, classes: list[str]) -> Arrays:
        mirror = self._mirror_for(classes) if self.mirror else None
        if self.prior is None:
            return fit(self.method, trials, labels, mirror)
        if self.prior == "own":
            return fit_prior([(trials, labels)], mirror)
        classifier = self._shipped_prior(classes)
        for trial, label in zip(trials, labels, strict=True):
            classifier = step(classifier, trial, label, mirror)
        return classifier

    def _names(self) -> list[str]:
        return [(self.channels or ())[row] for row in self._rows]

    def _mirror_for(self, classes: list[str]) -> Mirror:
        try:
            return make_mirror(self._names(), classes, self._copies)
        except ValueError as error:
            raise InputError(f"{error} Change that, or turn `mirror` off.") from error

    def _shipped_prior(self, classes: list[str]) -> Arrays:
        if sorted(sides := list(map(side_of, classes))) != ["left", "right"]:
            raise InputError(
                "the shipped prior needs two classes, the left hand and the right. Name them so, "
                "or use prior='own'."
            )
        prior = hands_prior()
        keys = list(map(channel_key, prior.about["channels"]))
        present = [keys.index(channel_key(name)) for name in self._names()]
        subset = ChannelSubset(len(keys), present, len(prior.about["bands"]))
        arrays, sign = subset.narrowed(prior.unpacked()), 1 if sides[0] == "left" else -1
        return arrays | {name: sign * arrays[name] for name in ("weights", "intercepts")}


def _sided(classes: NDArray[Any]) -> list[str]:
    """MOABB turns left_hand and right_hand into 0 and 1 before a classifier sees them."""
    is_numbered = len(classes) == 2 and np.issubdtype(classes.dtype, np.number)
    return ["left", "right"] if is_numbered else list(map(str, classes))


def _as_epochs(given: ArrayLike) -> Floats:
    epochs = np.asarray(given, dtype=float)
    if epochs.ndim != 3 or not epochs.size:
        raise InputError(f"X has the shape {epochs.shape}. Give (trials, channels, times).")
    if (spoilt := np.flatnonzero(~np.isfinite(epochs).all(axis=(1, 2)))).size:
        raise InputError(f"X: epoch {spoilt[0]} has values that are not finite. Leave it out.")
    return epochs


def _covariance(window: Floats, number: int) -> Floats:
    # What counts as flat is set for microvolts, and EEG in volts would fall below it.
    size = float(np.abs(window).max()) or 1.0
    if (matrix := shrunk_covariance(window / size)) is None:
        raise InputError(f"X: epoch {number} is flat on every channel. Leave it out.")
    return matrix * size**2
