"""Peak memory and CPU time of each command on a recording, and on one ten times as long.

The recording is made up: 64 channels at 5 kHz with a scanner's gradient artefact, as BrainVision.
It is replayed into two runs. One is cleaned, and in the other the artefact has most ticks rejected.
Each command is a process of its own, so its start-up counts. Needs Linux or macOS, and about
0.8 GB of disk for each minute of the longer recording.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np

RATE, TR_SECONDS, PHASE_SECONDS, STEP_UV = 5000, 2, 4, 0.5
LABELS = (
    "Fp1 Fp2 AF7 AF3 AFz AF4 AF8 F7 F5 F3 F1 Fz F2 F4 F6 F8 FT9 FT7 FC5 FC3 FC1 FCz FC2 FC4 FC6 "
    "FT8 FT10 T7 C5 C3 C1 Cz C2 C4 C6 T8 TP9 TP7 CP5 CP3 CP1 CPz CP2 CP4 CP6 TP8 TP10 P7 P5 P3 P1 "
    "Pz P2 P4 P6 P8 PO7 PO3 POz PO4 PO8 O1 Oz O2"
)
RIG = "format: 1\nname: mr\ninputs:\n  eeg: {source: rda, clean: [{kind: gradient, marker: R128}]}"
RTBCI = ("-m", "rtbci")
REPLAY = (*RTBCI, "replay", "laterality", "eeg.vhdr", "--markers", "S1=rest,S2=left,S3=right")
RUN, CLEANED_RUN = "plain/01-eeg", "cleaned/01-eeg"
# What a live session does when a run has ended.
SUM_UP = (
    "from pathlib import Path; from rtbci.recording.tables import rebuild; "
    f"from rtbci.results.overview import result_of; result_of(rebuild(Path('{RUN}')))"
)
COMMANDS = {
    "info": (*RTBCI, "info", "eeg.vhdr"),
    "clean": (*RTBCI, "clean", "eeg.vhdr", "--rig", "rig.yaml", "--out", "out/clean.vhdr"),
    "clean-fif": (*RTBCI, "clean", "eeg.vhdr", "--rig", "rig.yaml", "--out", "out/clean_raw.fif"),
    "replay": (*REPLAY, "--out", "plain"),
    "replay-cleaned": (*REPLAY, "--rig", "rig.yaml", "--out", "cleaned"),
    "info-run": (*RTBCI, "info", f"{RUN}/run.xdf"),
    "export": (*RTBCI, "export", RUN, "--bids", "out"),
    "export-cleaned": (*RTBCI, "export", CLEANED_RUN, "--bids", "out"),
    "verify": (*RTBCI, "verify", RUN),
    "verify-cleaned": (*RTBCI, "verify", CLEANED_RUN),
    "rebuild": (*RTBCI, "rebuild", RUN),
    "report": (*RTBCI, "report", RUN),
    "report-cleaned": (*RTBCI, "report", CLEANED_RUN),
    "read_run": ("-c", f"import rtbci; rtbci.read_run('{RUN}')"),
    "sum-up": ("-c", SUM_UP),
}
MAKERS = {RUN: "replay", CLEANED_RUN: "replay-cleaned"}


class Cost(NamedTuple):
    megabytes: float
    seconds: float


def write_recording(folder: Path, minutes: float) -> None:
    """Write a volume at a time, as a child process's peak memory starts from its parent's."""
    labels, rng = LABELS.split(), np.random.default_rng(0)
    volumes, length = round(minutes * 60 / TR_SECONDS), TR_SECONDS * RATE
    slices = np.sin(2 * np.pi * np.outer(np.arange(length) / RATE, [20, 340, 660])).sum(axis=1)
    gradient = np.outer(slices, rng.uniform(200, 1000, len(labels)))
    with (folder / "eeg.eeg").open("wb") as file:
        for _ in range(volumes):
            microvolts = gradient + rng.normal(0, 10, gradient.shape)
            np.round(microvolts / STEP_UV).astype("<i2").tofile(file)
    cues = range(0, volumes * length, PHASE_SECONDS * RATE)
    markers = [(first, f"Stimulus,S{(1, 2, 1, 3)[n % 4]}") for n, first in enumerate(cues)]
    markers += [(n * length, "Response,R128") for n in range(volumes)]
    common = ["[Common Infos]", "Codepage=UTF-8", "DataFile=eeg.eeg"]
    lines = {
        "eeg.vhdr": [
            "Brain Vision Data Exchange Header File Version 1.0",
            *common,
            "MarkerFile=eeg.vmrk\nDataFormat=BINARY\nDataOrientation=MULTIPLEXED",
            f"NumberOfChannels={len(labels)}\nSamplingInterval={1e6 / RATE:g}",
            "[Binary Infos]\nBinaryFormat=INT_16\n[Channel Infos]",
            *(f"Ch{n}={label},,{STEP_UV},µV" for n, label in enumerate(labels, 1)),
        ],
        "eeg.vmrk": [
            "Brain Vision Data Exchange Marker File, Version 1.0",
            *common,
            "[Marker Infos]",
            *(f"Mk{n}={name},{at + 1},1,0" for n, (at, name) in enumerate(sorted(markers), 1)),
        ],
        "rig.yaml": [RIG],
    }
    for name, content in lines.items():
        (folder / name).write_text("\n".join(content) + "\n", encoding="utf-8")


def measure(name: str, folder: Path) -> Cost:
    arguments = COMMANDS[name]
    for run, maker in MAKERS.items():
        if name == maker:
            shutil.rmtree((folder / run).parent, ignore_errors=True)
        elif run in " ".join(arguments) and not (folder / run / "summary.json").exists():
            measure(maker, folder)
    with (folder / "log.txt").open("w+", encoding="utf-8") as log:
        child = subprocess.Popen([sys.executable, *arguments], cwd=folder, stdout=log, stderr=log)
        _, status, usage = os.wait4(child.pid, 0)
        child.returncode = os.waitstatus_to_exitcode(status)
        shutil.rmtree(folder / "out", ignore_errors=True)
        if child.returncode:
            log.seek(0)
            sys.exit(f"{name} failed with status {child.returncode}:\n{log.read()}")
    peak_bytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Cost(peak_bytes / 1e6, usage.ru_utime + usage.ru_stime)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=2, help="of the shorter recording")
    parser.add_argument("--only", nargs="+", choices=COMMANDS, default=COMMANDS, metavar="COMMAND")
    parser.add_argument("--keep", type=Path, metavar="DIR", help="keep the inputs, for next time")
    args = parser.parse_args()
    lengths = args.minutes, 10 * args.minutes
    with tempfile.TemporaryDirectory() as scratch:
        folders = [(args.keep or Path(scratch)) / f"{minutes:g}-minutes" for minutes in lengths]
        for folder, minutes in zip(folders, lengths, strict=True):
            if not (folder / "rig.yaml").exists():
                folder.mkdir(parents=True, exist_ok=True)
                write_recording(folder, minutes)
        both = f"{lengths[0]:g} and {lengths[1]:g} minutes"
        print(f"| Command | Peak MB, {both} | Ratio | CPU seconds | Ratio |\n|---|---|---|---|---|")
        for name in args.only:
            short, long = (measure(name, folder) for folder in folders)
            print(
                f"| {name} | {short.megabytes:.0f}, {long.megabytes:.0f} "
                f"| {long.megabytes / short.megabytes:.2f} "
                f"| {short.seconds:.1f}, {long.seconds:.1f} | {long.seconds / short.seconds:.1f} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
