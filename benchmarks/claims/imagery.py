"""The public imagery runs that `analyses` draws from, cut down to six channels."""

from dataclasses import replace
from functools import cache

from benchmarks.claims.harness import DATA
from rtbci.analysis.loading import ReadOptions, load_run
from rtbci.analysis.runs import LoadedRun
from rtbci.montage.positions import standard_name

PEOPLE = (1, 2, 3, 4, 7, 8, 9, 10, 11, 12, 15, 16)
CHANNELS = ("FC1", "C3", "CP1", "FC2", "C4", "CP2")  # left, then right
PLANTED = "planted"  # begins the name of each kind of data that has an effect
NULLS = (
    "shuffled cues",
    "shifted schedules",
    "unequal loss of epochs",
    "unequal sides",
    "drift between runs",
)


@cache
def runs_of(person: int) -> list[LoadedRun]:
    reading, runs = ReadOptions({"T0": "rest", "T1": "left", "T2": "right"}), []
    for number in (4, 8, 12):
        run = load_run(DATA / "eegmmidb" / f"S{person:03d}R{number:02d}.edf", reading)
        names = [standard_name(label) for label in run.labels]
        eeg = run.eeg[[names.index(name) for name in CHANNELS]]
        runs.append(replace(run, eeg=eeg, labels=CHANNELS))
    return runs
