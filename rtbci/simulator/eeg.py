"""The simulated participant's EEG: background, sensorimotor rhythms, and blinks.

Imagining a hand weakens the mu and beta rhythms over the opposite hand area. This event-related
desynchronisation (ERD) is what a protocol's signals should find. Closing the eyes, or
training it, strengthens the alpha rhythm at the back of the head.

Each rhythm comes from dipoles under a flat map of the scalp. Positions on the map are (right,
front) from Cz, in steps of the 10-10 system, which are about 3.5 cm.
"""

from functools import partial

import numpy as np
from numpy.typing import NDArray

from rtbci.arrays import Floats
from rtbci.messages import EegInfo
from rtbci.simulator.imagery import Imagery, after_practice, asks_for, imagined_hand, is_phase
from rtbci.simulator.learner import FeedbackLearner, after_feedback
from rtbci.simulator.noise import Noise, one_over_f, peak

Position = tuple[float, float]

ELECTRODES: dict[str, Position] = {
    "Fp1": (-1.2, 3.8), "Fp2": (1.2, 3.8),
    "F3": (-1.7, 2.1), "Fz": (0, 2), "F4": (1.7, 2.1),
    "FC5": (-3, 1), "FC3": (-2, 1), "FC1": (-1, 1), "FCz": (0, 1),
    "FC2": (1, 1), "FC4": (2, 1), "FC6": (3, 1),
    "T7": (-4, 0), "C5": (-3, 0), "C3": (-2, 0), "C1": (-1, 0), "Cz": (0, 0),
    "C2": (1, 0), "C4": (2, 0), "C6": (3, 0), "T8": (4, 0),
    "CP5": (-3, -1), "CP3": (-2, -1), "CP1": (-1, -1), "CPz": (0, -1),
    "CP2": (1, -1), "CP4": (2, -1), "CP6": (3, -1),
    "P3": (-1.7, -2.1), "Pz": (0, -2), "P4": (1.7, -2.1),
    "Oz": (0, -4),
}  # fmt: skip

LABELS = tuple(ELECTRODES)

# Root mean squares in µV, where each is largest.
BACKGROUND_UV, SENSOR_UV, ALPHA_UV, MU_UV, BETA_UV = 12.0, 1.0, 8.0, 7.0, 2.5

HAND_AREAS = ((-1.8, 0.0), (1.8, 0.0))  # the left hemisphere, then the right
WAXING = 0.2  # the standard deviation of a rhythm's log amplitude
# The share of amplitude that perfect imagery takes: a row for each hand, a column for each area.
DESYNCHRONISATION = np.array([[0.12, 0.92], [0.92, 0.12]])
ERD_SECONDS = 0.35  # time constant
VARIATION = 0.4  # the standard deviation of a learner's effort, on the scale of skill

ALPHA_HZ = 9.5
ALPHA_TASKS = ("closed", "train")
CLOSED_GAIN, TRAINED_GAIN = 1.5, 1.0  # the share of alpha's amplitude that each adds at best

BLINK_UV, BLINK_SECONDS, SECONDS_BETWEEN_BLINKS = 120.0, 0.3, (2.0, 10.0)
EYES = (0.0, 4.5)


def radial(dipole: Position, depth: float) -> Floats:
    """Return (electrodes,): the field of a dipole that points outward, a hill of height 1.

    At a distance r along the scalp it is (1 + r² / depth²)^(−3/2).
    """
    squared_distance = (_offsets(dipole) ** 2).sum(axis=1)
    field: Floats = (1 + squared_distance / depth**2) ** -1.5
    return field


def tangential(dipole: Position, depth: float) -> Floats:
    """Return the field of a dipole that points forward: a hill before it and a valley behind."""
    return radial(dipole, depth) * _offsets(dipole)[:, 1] / depth


def _offsets(dipole: Position) -> Floats:
    offsets: Floats = np.array(list(ELECTRODES.values()), dtype=float) - dipole
    return offsets


class SimulatedEeg:
    """EEG that depends on the settings and cues alone, and not on how it is cut into chunks.

    `skill`, from 0 to 1, scales the desynchronisation. `noise` scales the background.
    `learning` is the share of the remaining way to skill 1 that each run gains, or with
    `learns_from_feedback` each minute of feedback that follows the effort perfectly.
    `hand` is the one to use when a phase asks for a movement and names no side (the right).
    """

    def __init__(
        self,
        rate: float = 250.0,
        skill: float = 0.8,
        noise: float = 1.0,
        seed: int = 0,
        learning: float = 0.0,
        *,
        hand: str | None = None,
        alpha_peak: float = ALPHA_HZ,
        learns_from_feedback: bool = False,
    ) -> None:
        count = len(LABELS)
        self.info = EegInfo("simulator", LABELS, rate, "float32", (1.0,) * count, (True,) * count)
        self.skill, self._noise, self._taken = skill, noise, 0
        self._learning = learning
        rngs = iter(np.random.default_rng(seed).spawn(10))
        self._imagery = Imagery(next(rngs), partial(imagined_hand, affected=hand or "right"))
        self._blinks = _Blinks(next(rngs))

        # A dipole under each electrode, deep enough for its neighbours to share much of it.
        cortex = np.array([radial(position, depth=1.6) for position in ELECTRODES.values()])
        cortex /= np.linalg.norm(cortex, axis=0)
        occipital = np.array([radial((side, -3.5), depth=2.5) for side in (-1, 1)])
        self._background = Noise(next(rngs), rate, one_over_f, BACKGROUND_UV * cortex)
        self._alpha = Noise(next(rngs), rate, peak(alpha_peak, 0.8), ALPHA_UV * occipital)
        self._sensors = Noise(next(rngs), rate, np.ones_like, SENSOR_UV * np.eye(count))
        # Both have an output for each area and electrode, since each area has its own gain.
        self._mu = Noise(next(rngs), rate, peak(10.5, 0.9), MU_UV * _hand_area_fields())
        self._beta = Noise(next(rngs), rate, peak(21.0, 2.5), BETA_UV * _hand_area_fields())
        self._waxing = Noise(next(rngs), rate, peak(0.0, 0.2), WAXING * np.eye(2), 16.0)
        self._alpha_tasks = Imagery(next(rngs), _alpha_task, ALPHA_TASKS)
        self._learner = FeedbackLearner(next(rngs)) if learns_from_feedback else None

    def hear(self, marker: str, time: float) -> None:
        """Take in a session's marker, at `time` seconds from the first sample."""
        if self._learner:
            self._learner.hear(marker, time)
        if is_phase(marker):
            self.set_cue(marker, time)
        elif marker.startswith("run/end/"):
            self.end_run(time)

    def see(self, level: float, time: float) -> None:
        """Take in the feedback's level, as it is shown at `time`."""
        if self._learner:
            self._learner.see(level, time)

    def set_cue(self, phase: str, time: float | None = None) -> None:
        """Start a phase, at `time` seconds from the first sample or else at the next sample."""
        for tasks in (self._imagery, self._alpha_tasks):
            tasks.set_cue(phase, self._taken / self.info.rate if time is None else time)
        if self._learner:
            self.skill = after_feedback(self.skill, self._learning, self._learner.take_practice())

    def end_run(self, time: float | None = None) -> None:
        """Rest, and do better from the next sample on."""
        self.set_cue("rest", time)
        if not self._learner:
            self.skill = after_practice(self.skill, self._learning)

    def take(self, count: int) -> NDArray[np.float32]:
        """Return the next `count` samples × channels, in µV."""
        times = np.arange(self._taken, self._taken + count) / self.info.rate
        self._taken += count
        skill = np.full(count, self.skill)
        if self._learner:
            skill = np.minimum(skill + VARIATION * self._learner.variation(times), 1)
        imagery = self._imagery.response(times, _rise)
        loss = skill[:, None] * (imagery[:, :, None] * DESYNCHRONISATION).sum(axis=1)
        gains = (1 - loss) * np.exp(self._waxing.take(count))
        rhythms = (self._mu.take(count) + self._beta.take(count)).reshape(count, 2, len(LABELS))
        eeg: Floats = (gains[:, :, None] * rhythms).sum(axis=1) + self._blinks.at(times)
        closed, trained = self._alpha_tasks.response(times, _rise).T
        alpha_gain = self._noise + CLOSED_GAIN * closed + TRAINED_GAIN * skill * trained
        eeg += self._noise * self._background.take(count)
        eeg += alpha_gain[:, None] * self._alpha.take(count)
        eeg += self._noise * self._sensors.take(count)
        return eeg.astype(np.float32)


def _rise(age: Floats) -> Floats:
    return np.asarray(-np.expm1(-age / ERD_SECONDS))


def _alpha_task(phase: str) -> str | None:
    return next((task for task in ALPHA_TASKS if asks_for(phase, task)), None)


def _hand_area_fields() -> Floats:
    """Return (4 dipoles, 2 areas · electrodes): in each area, a gyrus and a sulcus's wall."""
    fields = np.zeros((2, 2, 2, len(LABELS)))
    for area, position in enumerate(HAND_AREAS):
        wall = tangential(position, depth=1.4)
        fields[area, :, area] = radial(position, depth=1.4), wall / wall.max()
    return fields.reshape(4, -1)


class _Blinks:
    """Blinks at random intervals, each a smooth bump that is largest at the forehead."""

    def __init__(self, rng: np.random.Generator) -> None:
        self._rng = rng
        self._onset = rng.uniform(*SECONDS_BETWEEN_BLINKS)
        field = radial(EYES, depth=2.0)
        self._field: Floats = BLINK_UV * field / field.max()

    def at(self, times: Floats) -> Floats:
        lid = np.zeros(len(times))
        while len(times) and self._onset <= times[-1]:
            progress = (times - self._onset) / BLINK_SECONDS
            during = (progress >= 0) & (progress < 1)
            lid[during] = np.sin(np.pi * progress[during]) ** 2
            if progress[-1] < 1:
                break
            self._onset += self._rng.uniform(*SECONDS_BETWEEN_BLINKS)
        return lid[:, None] * self._field
