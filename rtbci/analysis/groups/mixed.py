"""The mixed model of a study: its terms, and the differences between arms that it estimates.

In lme4's notation, with a row for each run after the baseline session:

    value ~ 0 + arm:session + run + baseline:session + strata
            + (1 + time | participant) + (1 | participant:session)
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import combinations

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from rtbci.analysis.chance import ALPHA
from rtbci.analysis.groups.reml import ContrastEstimate, MixedFit, MixedModel
from rtbci.analysis.groups.statistics import FEWEST, GroupContrast, hedges_g
from rtbci.arrays import Floats

_MEAN = "mean of "


@dataclass(frozen=True)
class RunTable:
    """Every run's value. The last session is that of the outcome."""

    values: Floats  # (participants, sessions, runs), with NaN where there is none
    sessions: Sequence[str]
    arms: NDArray[np.str_]  # of each participant, as are the next two
    baseline: Floats | None = None
    strata: Mapping[str, NDArray[np.str_]] = field(default_factory=dict)

    @cached_property
    def attended(self) -> NDArray[np.bool_]:
        """Whether each participant has a value in each session."""
        return np.asarray(np.isfinite(self.values).any(axis=2))

    @property
    def is_usable(self) -> NDArray[np.bool_]:
        """Whether each participant has a value, and the baseline if the model needs one."""
        has_baseline = True if self.baseline is None else np.isfinite(self.baseline)
        return np.asarray(self.attended.any(axis=1) & has_baseline)

    @property
    def times(self) -> Floats:
        """Sessions count as equally far apart, from the baseline or the start at 0 to 1."""
        return np.linspace(0, 1, len(self.sessions) + 1)[1:]

    def of(self, is_kept: NDArray[np.bool_]) -> "RunTable":
        return replace(
            self,
            values=self.values[is_kept],
            arms=self.arms[is_kept],
            baseline=None if self.baseline is None else self.baseline[is_kept],
            strata={factor: levels[is_kept] for factor, levels in self.strata.items()},
        )

    def outcomes(self, arm: str) -> Floats:
        """Return the last session's mean less the baseline, of those in an arm who have both."""
        own = self.of((self.arms == arm) & self.attended[:, -1] & self.is_usable)
        start = 0.0 if own.baseline is None else own.baseline
        return np.asarray(np.nanmean(own.values[:, -1], axis=1) - start)


class StudyModel:
    """Covariates are centred, so the coefficient of an arm in a session is its adjusted mean."""

    def __init__(self, table: RunTable) -> None:
        self.table = table = table.of(table.is_usable)
        is_known = np.isfinite(table.values)
        terms = _terms(table)
        columns = np.stack([np.broadcast_to(t, is_known.shape) for t in terms.values()], axis=3)
        is_kept = _independent(columns[is_known])
        self.terms = [name for name, kept in zip(terms, is_kept, strict=True) if kept]
        self.dropped = [name for name in terms if name not in self.terms]
        # Far from 0, the sums of products would lose the digits in which the values differ.
        self._centre = float(table.values[is_known].mean())
        self.model = MixedModel(table.values - self._centre, columns[..., is_kept], table.times)

    @cached_property
    def fit(self) -> MixedFit:
        return self.model.fit()

    def count(self, arm: str, session: str) -> int:
        attended = self.table.attended[:, self.table.sessions.index(session)]
        return int(attended[self.table.arms == arm].sum())

    def weights(self, term: str) -> Floats:
        return np.array([name == term for name in self.terms], dtype=float)

    def difference_weights(self, first: str, second: str, session: str) -> Floats:
        return self.weights(_mean_term(first, session)) - self.weights(_mean_term(second, session))

    def coefficient(self, term: str) -> ContrastEstimate:
        found = self.fit.estimate(self.weights(term))
        return found._replace(value=found.value + self._centre * term.startswith(_MEAN))

    def mean(self, arm: str, session: str) -> ContrastEstimate:
        return self.coefficient(_mean_term(arm, session))

    def difference(self, first: str, second: str, session: str) -> ContrastEstimate:
        return self.fit.estimate(self.difference_weights(first, second, session))

    def contrasts(self, arms: Sequence[str]) -> list[GroupContrast]:
        """Test each pair of arms that have enough participants in the outcome's session."""
        last, contrasts = self.table.sessions[-1], []
        for first, second in combinations([a for a in arms if self.count(a, last) >= FEWEST], 2):
            a, b = self.table.outcomes(first), self.table.outcomes(second)
            if not (np.ptp(a) or np.ptp(b)):
                continue
            found = self.difference(first, second, last)
            sizes = int((self.table.arms == first).sum()), int((self.table.arms == second).sum())
            p, g = p_of(found), hedges_g(found.value, a, b)
            contrasts.append(
                GroupContrast(first, second, sizes, found.value, *interval_of(found), g, p, p)
            )
        return contrasts


def _mean_term(arm: str, session: str) -> str:
    return f"{_MEAN}{arm} in session {session}"


def p_of(estimate: ContrastEstimate) -> float:
    return float(2 * stats.t.sf(abs(estimate.value) / estimate.error, estimate.freedom))


def interval_of(estimate: ContrastEstimate, alpha: float = ALPHA) -> tuple[float, float]:
    half = float(stats.t.isf(alpha / 2, estimate.freedom)) * estimate.error
    return estimate.value - half, estimate.value + half


def _terms(table: RunTable) -> dict[str, Floats]:
    """Return the fixed effects' columns, each of which broadcasts to the table's values."""
    in_session = dict(zip(table.sessions, np.eye(len(table.sessions))[..., None], strict=True))
    terms = {
        _mean_term(arm, session): (table.arms == arm)[:, None, None] * in_session[session]
        for arm in dict.fromkeys(table.arms.tolist())
        for index, session in enumerate(table.sessions)
        if table.attended[table.arms == arm, index].any()
    }
    if (runs := table.values.shape[2]) > 1:
        terms["each later run of a session"] = np.arange(runs) - (runs - 1) / 2
    if table.baseline is not None:
        # A baseline says less about later sessions, so each has its own coefficient.
        centred = (table.baseline - table.baseline.mean())[:, None, None]
        for index, session in enumerate(table.sessions):
            if table.attended[:, index].any():
                terms[f"baseline, in session {session}"] = centred * in_session[session]
    for factor, levels in table.strata.items():
        first, *others = np.unique(levels).tolist()
        for level in others:
            has_it = (levels == level)[:, None, None]
            terms[f"{factor}: {level} against {first}"] = has_it - has_it.mean()
    return terms


def _independent(columns: Floats) -> NDArray[np.bool_]:
    """Mark the columns that earlier ones do not add up to, as R's `lm` does."""
    lengths = np.linalg.norm(columns, axis=0)
    scaled = columns / np.where(lengths > 0, lengths, 1)
    products, is_kept = scaled.T @ scaled, np.ones(len(lengths), dtype=bool)
    if np.linalg.eigvalsh(products)[0] < 1e-9:
        for index in range(len(is_kept)):
            so_far = np.flatnonzero(is_kept[: index + 1])
            is_kept[index] = np.linalg.eigvalsh(products[np.ix_(so_far, so_far)])[0] >= 1e-9
    return is_kept
