"""What the cleaning costs, and what it leaves of real EEG under added scanner artefacts.

Run it from the repository's root: python -m benchmarks.cleaning
"""

import os
import time
from pathlib import Path

import msgspec
import numpy as np
from msgspec.structs import replace
from scipy.signal import resample_poly

from rtbci.cleaning.cleaner import Cleaner
from rtbci.messages import Phase, SourceMarker
from rtbci.recording.environment import one_blas_thread
from rtbci.simulator.eeg import SimulatedEeg
from tests.cleaning.artefacts import MARKER, STEPS, gradients, heart, in_scanner, real_eeg
from tests.support import LABELS, drive, eeg_info, short_protocol

DATA = Path(os.environ.get("RTBCI_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))
RATE, BLOCK = 5000, 625
FILLED_SECONDS = 82  # 25 volumes after the first ten beats are learnt, at the slowest heart
HEARTS = (50, 60, 75, 100)
PHASES = {"T0": "rest", "T1": "left", "T2": "right"}


def scanner_info(labels, steps=STEPS):
    is_eeg = (True,) * len(labels) + (False,)
    return replace(eeg_info(RATE, (*labels, "ECG")), is_eeg=is_eeg, clean=steps)


def cost(seconds=80):
    cleaner = Cleaner(scanner_info([f"E{number}" for number in range(63)]))
    volume, pulse = gradients(2 * RATE, 64, RATE), heart(seconds * RATE, 1, RATE, 70)
    columns, rng, took = [0] * 63 + [1], np.random.default_rng(0), []
    for onset in range(0, seconds, 2):
        cleaner.receive(SourceMarker(onset, MARKER))
    for first in range(0, seconds * RATE, BLOCK):
        numbers = np.arange(first, first + BLOCK)
        block = volume[numbers % len(volume)] + pulse[numbers][:, columns]
        block += rng.normal(0, 10, block.shape)
        start = time.process_time()
        is_clean = cleaner.apply(block, numbers / RATE, first)
        if is_clean:
            took.append(time.process_time() - start)
    print(
        f"64 channels at 5 kHz: {np.mean(took) * RATE / BLOCK:.1%} of a core; a tick takes "
        f"{1e3 * np.median(took):.1f} ms, at most {1e3 * max(took):.1f} ms ({len(took)} ticks)"
    )
    print(f"Its templates take {len(msgspec.json.encode(cleaner.model())) / 1e6:.0f} MB of journal")


def simulated_eeg(seed, seconds=246):
    """A simulated participant, cued like the real ones."""
    participant = SimulatedEeg(seed=seed)
    cues = [(4.1 * n, ("T0", "T1", "T0", "T2")[n % 4]) for n in range(int(seconds / 4.1))]
    for onset, name in cues:
        participant.set_cue(PHASES[name], onset)
    columns = [participant.info.labels.index(label) for label in LABELS[:4]]
    eeg = participant.take(250 * seconds)[:, columns].astype(float)
    return resample_poly(eeg, RATE // 250, 1), cues


def template_lengths():
    """A template of n beats holds 1/n of the EEG's power. See that on EEG that is not real."""
    people = [simulated_eeg(seed) for seed in range(4)]
    for beats in (25, 50, 100):
        steps = (STEPS[0], STEPS[1] | {"beats": beats})
        found = [next(correlations(*person, steps, hearts=[70]))[0] for person in people]
        print(f"simulated EEG, {beats} beats: median r = {np.median(found):.3f}", flush=True)


def correlations(eeg, cues, steps=STEPS, hearts=HEARTS):
    """For each heart rate: r, the share of the ticks that have a value, and the wait."""
    protocol = short_protocol(
        signals__mu_left__window="2 s",
        signals__mu_right__window="2 s",
        signals__eeg_lat__baseline={"phase": "rest", "trim": "1 s"},
        trials__imagine__phases__0__duration="4 s",
        signals__skill={
            "kind": "band_power",
            "derivation": "FC1",
            "band": "8-12 Hz",
            "window": "2 s",
        },
    )
    phases = [Phase(PHASES[name], onset, 4.1) for onset, name in cues]
    true, _ = drive(protocol, eeg, eeg_info(RATE, LABELS[:4]), phases=phases)
    info = scanner_info(LABELS[:4], steps)
    for per_minute in hearts:
        dirty, volumes = in_scanner(eeg, RATE, per_minute)
        markers = [SourceMarker(onset, MARKER) for onset in volumes]
        cleaned, outcome = drive(protocol, dirty, info, phases=phases, before=markers)
        pair = np.array([columns["eeg_lat"][8 * FILLED_SECONDS :] for columns in (true, cleaned)])
        both = np.isfinite(pair).all(axis=0)
        ready = outcome.signals["rejected"]["cleaning"]["ready_after"]
        yield np.corrcoef(pair[:, both])[0, 1], both.sum() / np.isfinite(pair[0]).sum(), ready


def main():
    cost()
    template_lengths()
    people = []
    for file in sorted((DATA / "eegmmidb").glob("S*R04.edf")):
        second = file.with_name(file.name.replace("R04", "R08"))
        people.append(list(correlations(*real_eeg([file, second]))))
        print(file.stem[:4], *(f"{r:.3f}" for r, _, _ in people[-1]), flush=True)
    for per_minute, (r, share, ready) in zip(HEARTS, np.transpose(people, (1, 2, 0)), strict=True):
        print(
            f"{per_minute} beats a minute: median r = {np.median(r):.3f}, least {r.min():.3f}, "
            f"{(r >= 0.85).sum()} of {len(r)} reach 0.85; on {share.min():.0%} of the ticks or "
            f"more; ready after {ready.max():.0f} s"
        )


if __name__ == "__main__":
    with one_blas_thread():
        main()
