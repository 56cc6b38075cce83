"""A run is read a stretch at a time. That must change no result, and memory must not grow."""

import tracemalloc

import mne
import numpy as np
import pytest
from msgspec.structs import replace

import rtbci
from rtbci.bids.export import export_bids
from rtbci.errors import RtbciError
from rtbci.recording.rows import in_memory
from rtbci.recording.tables import rebuild
from tests.bids.test_export import record, the
from tests.support import LABELS, eeg_info, noise, save_fif, short_protocol


@pytest.fixture(scope="module")
def replays(tmp_path_factory):
    """A run of 3 s and one of 30 s, whose EEG takes 9.6 MB as float64."""
    folder = tmp_path_factory.mktemp("long")
    labels = (*LABELS, *(f"E{number}" for number in range(14)))
    runs = []
    for seconds in (3, 30):
        eeg = noise(seconds, 2000.0, channels=len(labels))
        file = save_fif(folder / f"{seconds}_raw.fif", eeg, 2000.0, labels=labels)
        protocol = short_protocol(runs__0__repeat=20)
        runs += rtbci.replay(protocol, file, folder / str(seconds))
    return [run.folder for run in runs]


@pytest.mark.parametrize("name", ["export", "verify", "rebuild", "read_run"])
def test_memory_does_not_grow_with_the_eeg(replays, tmp_path, monkeypatch, name):
    monkeypatch.setattr("rtbci.recording.rows.VALUES_PER_READ", 2**15)
    outs = (tmp_path / str(number) for number in range(3))
    work = {
        "export": lambda run: export_bids(run, next(outs)),
        "verify": rtbci.verify,
        "rebuild": rebuild,
        "read_run": rtbci.read_run,
    }[name]

    def peak(run):
        tracemalloc.start()
        try:
            work(run)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    work(replays[0])  # imports and caches
    short, long = map(peak, replays)
    assert long - short < 2_000_000  # one copy of the added EEG takes 4.3 MB, even as float32


def test_the_export_moves_its_bar_within_a_run(replays, tmp_path):
    shares = []
    export_bids(replays[1], tmp_path / "out", shares.append)

    assert shares == sorted(shares) and np.diff([0, *shares]).max() < 0.1 and shares[-1] == 1


@pytest.mark.parametrize("rows", [1, 7, 100, 1000])
def test_holes_are_filled_alike_wherever_a_stretch_ends(tmp_path, monkeypatch, rows):
    data, numbers = noise(4), np.arange(1000)
    data[:50, 0] = data[95:230, 1] = data[290:410, 2] = data[900:, 3] = data[699::2, 5] = np.nan
    lost = [*range(40), *range(300, 400), *range(700, 749)]
    info = replace(eeg_info(), is_eeg=(True,) * 5 + (False,))
    run = record(tmp_path / "run", data, info, lost=lost)
    monkeypatch.setattr("rtbci.recording.rows.VALUES_PER_READ", 6 * rows)

    export_bids(run, tmp_path / "out")
    held = mne.io.read_raw(the(tmp_path / "out", "*.vhdr"), verbose="error").get_data()
    raw = rtbci.read_run(run).to_mne()

    received = np.setdiff1d(numbers, lost)
    for column, values in enumerate(data.T):
        known, scale = np.intersect1d(received, np.flatnonzero(np.isfinite(values))), 1e6
        if column == 5:  # no EEG: it keeps its NaN, and gets no slopes
            known, scale = received, 1
        last = values[[max(known[known <= n], default=known[0]) for n in numbers]]
        lines = last if column == 5 else np.interp(numbers, known, values[known])
        np.testing.assert_allclose(held[column] * scale, last, atol=1e-3)
        np.testing.assert_allclose(raw.get_data()[column] * scale, lines, atol=1e-9)
    holes = [each for each in raw.annotations if each["description"] == "BAD_NAN"]
    found = [(round(each["onset"] * 250), round(each["duration"] * 250)) for each in holes]
    assert found == [(40, 10), (95, 135), (290, 10), (400, 10), (900, 100)]


def test_eeg_that_cannot_fit_in_memory_is_refused(tmp_path):
    with pytest.raises(RtbciError, match=r"does not fit.*rtbci export"):
        in_memory((10**14, 64), tmp_path)
