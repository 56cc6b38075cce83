"""Subtracts what wire loops on the cap pick up (Masterton et al. 2007, van der Meer et al. 2016).

Carbon-wire loops move with the head but do not touch it. So they record the pulse, movements and
vibration, and no brain signal. Each electrode is regressed on the loops and on their recent past.
"""

import numpy as np

from rtbci.arrays import Floats
from rtbci.channels import channel_key, find_channels
from rtbci.cleaning.settings import LoopSettings
from rtbci.dsp.decimation import decimation_factor
from rtbci.dsp.filters import Filter, high_pass
from rtbci.errors import InputError, listing
from rtbci.messages import EegInfo, Json

DELAYS_SECONDS = (0.0, 0.004, 0.008, 0.012, 0.016, 0.02)
READY_SECONDS = 10.0
MEMORY_SECONDS = 30.0
LEAST_REMOVED = 0.1  # of the median electrode's power: loops that remove less do not see the pulse
_OFFSET_HZ, _FIT_HZ = 0.05, 1.0  # high-passes: of what is subtracted, and of what is fitted
_RIDGE = 1e-4  # of each regressor's power, since delayed copies are nearly alike


class LoopRemover:
    """Learns and subtracts each electrode's regression on the loops.

    The weights are fitted once a second, to the past alone. So what they remove from a block is no
    overfit, and shows whether the loops work. If no `pulse` step comes first, they must.
    """

    def __init__(self, settings: LoopSettings, eeg: EegInfo, warnings: list[str]) -> None:
        self._eeg, self._warnings = eeg, warnings
        known = set(map(channel_key, eeg.labels))
        missing = [name for name in settings.channels if channel_key(name) not in known]
        if missing and any(eeg.labels):
            raise InputError(
                f"{eeg.name} has no loop {listing(missing)}. It has {listing(eeg.labels)}. "
                "Correct `channels` under the rig's `clean`."
            )
        self.columns = list(find_channels(settings.channels, eeg.labels, eeg.name))
        self._electrodes = np.setdiff1d(np.flatnonzero(eeg.is_eeg), self.columns)
        self._must_remove = all(step["kind"] != "pulse" for step in eeg.clean)
        self._delays = sorted({round(seconds * eeg.rate) for seconds in DELAYS_SECONDS})
        size = len(self.columns) * len(self._delays)
        self._without_offset = Filter(high_pass(_OFFSET_HZ, eeg.rate, order=1))
        self._without_drift = Filter(
            high_pass(_FIT_HZ, eeg.rate, order=2), decimation_factor(eeg.rate)
        )
        self._past: Floats | None = None  # the loops' samples before the block
        self._products = np.zeros((size, size + len(self._electrodes)))  # XᵀX beside XᵀY
        self._weights = np.zeros((size, len(self._electrodes)))
        self._powers = np.zeros((2, len(self._electrodes)))  # before and after
        self._samples = self._next_fit = self._next_sample = 0
        self._trouble = ""

    @property
    def is_ready(self) -> bool:
        return self._samples >= READY_SECONDS * self._eeg.rate and not self._trouble

    @property
    def status(self) -> str:
        if self.is_ready:
            return "ready"
        seconds = int(self._samples / self._eeg.rate)
        return self._trouble or f"learning, {seconds} of {READY_SECONDS:.0f} s"

    def clean(self, samples: Floats, first: int, is_flat: np.ndarray) -> bool:
        """Clean in place, and return whether all the loops could be used."""
        loops = samples[:, self.columns]
        is_dead = is_flat[self.columns] | ~np.isfinite(loops).any(axis=0)
        if is_dead.any() and np.isfinite(samples).any():
            dead = [self._eeg.labels[column] for column in np.array(self.columns)[is_dead]]
            self._report(f"no signal on {listing(dead)}")
        if is_dead.any() or not np.isfinite(loops).all():
            return False
        if first != self._next_sample:
            self._without_drift.restart()
            self._past = None
        self._next_sample = first + len(samples)
        regressors = self._delayed(self._without_offset(loops))
        eeg = samples[:, self._electrodes]
        samples[:, self._electrodes] = eeg - regressors @ self._weights
        self._learn(regressors, np.nan_to_num(eeg), first)
        return True

    def _delayed(self, loops: Floats) -> Floats:
        """Return (samples, loops × delays)."""
        longest = self._delays[-1]
        past = np.tile(loops[0], (longest, 1)) if self._past is None else self._past
        both = np.vstack([past, loops])
        self._past = both[len(loops) :]
        return np.hstack([both[longest - delay :][: len(loops)] for delay in self._delays])

    def _learn(self, regressors: Floats, eeg: Floats, first: int) -> None:
        both = self._without_drift(np.hstack([regressors, eeg]), first)
        size = regressors.shape[1]
        x, y = both[:, :size], both[:, size:]
        seconds = len(eeg) / self._eeg.rate
        self._products = np.exp(-seconds / MEMORY_SECONDS) * self._products + x.T @ both
        self._powers *= np.exp(-seconds / (READY_SECONDS / 2))
        self._powers += np.square(y).sum(axis=0), np.square(y - x @ self._weights).sum(axis=0)
        self._samples += len(eeg)
        if self._samples < self._next_fit:
            return
        self._next_fit = self._samples + round(self._eeg.rate)
        own, shared = self._products[:, :size], self._products[:, size:]
        self._weights = np.linalg.solve(own + np.diag(_RIDGE * np.diag(own) + 1e-9), shared)
        is_judged = self._must_remove and self._samples >= (READY_SECONDS - 1) * self._eeg.rate
        is_useless = is_judged and self._removed < LEAST_REMOVED
        self._report("the loops do not pick up the EEG's artefacts" if is_useless else "")

    @property
    def _removed(self) -> float:
        before, after = self._powers[:, self._powers[0] > 0]
        return float(np.median(1 - after / before)) if before.size else 0.0

    def _report(self, trouble: str) -> None:
        if trouble and trouble != self._trouble:
            self._warnings.append(
                f"{self._eeg.name}: {trouble}, so feedback is neutral. "
                "Check the loops, and `channels` under the rig's `clean`."
            )
        self._trouble = trouble

    def summary(self) -> Json:
        return {"ready": self.is_ready, "removed": self._removed}
