"""Compare the yoked stand-in with real feedback, for `smr` on recorded EEG.

python benchmarks/stand_in.py FOLDER, where FOLDER has PhysioNet's S001R04.edf and the like.
"""

import sys
from pathlib import Path

import mne
import numpy as np
from scipy.stats import skew

import rtbci
from rtbci.core.engine import Engine
from rtbci.core.scheduler import PhaseScheduler
from rtbci.core.sham import Sham, ShamMode
from rtbci.messages import EegInfo, Feedback, Samples, Start
from rtbci.protocol.plan import make_plan
from rtbci.study.design import StandIn
from rtbci.study.tracks import noise_tracks, own_past_draws

# Without artefact limits, so that every person has feedback to compare.
PROTOCOL = rtbci.load_protocol(
    rtbci.load_protocol("smr").model_dump(mode="json", exclude={"artefacts"}, exclude_none=True)
)
RUN = make_plan(PROTOCOL, "1", 0)[0]


def shown_levels(raw, sham):
    count, rate = len(raw.ch_names), raw.info["sfreq"]
    info = EegInfo("file", tuple(raw.ch_names), rate, "float64", (1e6,) * count, (True,) * count)
    engine = Engine(PROTOCOL, RUN, info, sham=sham)
    phases = [phase for phase, _ in PhaseScheduler(RUN, 0.0).due(np.inf)]
    messages = (Start(0.0), *phases, Samples(raw.times, raw.get_data().T))
    ticks = [each for m in messages for each in engine.step(m) if isinstance(each, Feedback)]
    return np.array([tick.levels[0] for tick in ticks if tick.phase == "train"])


def main(folder):
    rows = {"real": [], "stand-in": [], "noise": []}
    for seed, path in enumerate(sorted(folder.glob("S*R04.edf"))):
        raw = mne.io.read_raw_edf(path, preload=True, verbose="error")
        raw.rename_channels(lambda name: name.strip(".").upper())
        noise = noise_tracks(PROTOCOL.feedback["gauge"], RUN, PROTOCOL.update_rate, StandIn(), seed)
        tracks = tuple(track.tobytes() for track in noise)
        real = shown_levels(raw, None)
        for name, draws in (("stand-in", own_past_draws(RUN, {}, seed)), ("noise", b"")):
            sham = Sham(
                source=ShamMode.YOKED, columns=("smr_change",), tracks=tracks, own_past=draws
            )
            rows[name].append(measures(shown_levels(raw, sham), real))
        rows["real"].append(measures(real, real))
    print("Median (range) of: travel in heights a second, skew, and r with the real feedback")
    for name, values in rows.items():
        cells = (f"{np.median(v):.2f} ({min(v):.2f} to {max(v):.2f})" for v in np.array(values).T)
        print(name, *cells, sep=" | ")


def measures(levels, real):
    travel = np.nanmean(np.abs(np.diff(np.clip(levels, 0, 1)))) * PROTOCOL.update_rate
    valid = np.isfinite(levels)
    return travel, skew(levels[valid]), np.corrcoef(levels[valid], real[valid])[0, 1]


if __name__ == "__main__":
    main(Path(sys.argv[1]))
