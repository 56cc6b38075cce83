"""As `benchmarks.memory`, for the commands that read a recording, in each usual format.

Making the files takes 8 GB of memory for 20 minutes. `play` runs in real time, so its reading is
measured without the sending.
"""

import subprocess
import sys
from datetime import datetime
from pathlib import Path

import numpy as np

from benchmarks import memory
from benchmarks.memory import RATE, RTBCI, RUN

FILES = {"vhdr": "eeg.vhdr", "edf": "eeg.edf", "fif": "eeg_raw.fif", "xdf": "eeg.xdf", "run": RUN}
CUES = "S1=rest,S2=left,S3=right"
PROTOCOL = """
format: 1
name: mu
parameters: {band: {default: 8-12 Hz, options: [8-12 Hz, 9-13 Hz]}}
inputs: {eeg: {kind: eeg}}
signals: {mu: {kind: band_power, derivation: C3, band: $band, window: 2 s}}
trials:
  imagine:
    vary: {hand: [left, right]}
    phases: [{name: rest, duration: 4 s}, {name: $hand, duration: 4 s}]
runs: [{name: imagery, trial: imagine, repeat: 7}]
"""
PLAY = (
    "import sys; from pathlib import Path; from rtbci.api.opening import Hints, open_recording; "
    "from rtbci.simulator.player import chunks_with_markers; "
    "all(chunks_with_markers(open_recording(Path(sys.argv[1]), Hints(), None), 100))"
)


def commands() -> dict[str, tuple[str, ...]]:
    found = {}
    for kind, file in FILES.items():
        options = (*(() if kind == "run" else ("--markers", CUES)), "--out", "out")
        vary = ("--vary", "band=8-12 Hz,9-13 Hz")
        found |= {
            f"info-{kind}": (*RTBCI, "info", file),
            f"play-{kind}": ("-c", PLAY, file),
            f"replay-{kind}": (*RTBCI, "replay", "laterality", file, *options),
            f"compare-{kind}": (*RTBCI, "compare", "mu.yaml", file, *vary, *options),
            f"train-{kind}": (*RTBCI, "train", "lotte2017", file, "--rig", "rig.yaml", *options),
        }
    return found


def convert(folder: Path) -> None:
    """Write the BrainVision recording as FIF, EDF and XDF."""
    import edfio
    import mne

    from rtbci.recording import xdf

    raw = mne.io.read_raw_brainvision(folder / "eeg.vhdr", verbose="error")
    raw.save(folder / "eeg_raw.fif", verbose="error")
    cues = [(each["onset"], each["description"]) for each in raw.annotations]
    steps = np.fromfile(folder / "eeg.eeg", "<i2").reshape(-1, len(raw.ch_names))
    scale = {"physical_dimension": "uV", "physical_range": (-16384, 16383.5)}
    signals = [
        edfio.EdfSignal(column * memory.STEP_UV, RATE, label=label, **scale)
        for column, label in zip(steps.T, raw.ch_names, strict=True)
    ]
    annotations = [edfio.EdfAnnotation(onset, None, name) for onset, name in cues]
    edfio.Edf(signals, annotations=annotations).write(folder / "eeg.edf")

    channels = [{"label": label, "unit": "microvolts"} for label in raw.ch_names]
    eeg = {"name": "amp", "type": "EEG", "channel_count": len(channels), "nominal_srate": RATE}
    eeg |= {"channel_format": "float32", "desc": {"channels": {"channel": channels}}}
    markers = {"name": "cues", "type": "Markers", "channel_count": 1, "nominal_srate": 0}
    with (folder / "eeg.xdf").open("wb") as file:
        file.write(xdf.file_header(datetime.now()) + xdf.stream_header(1, eeg))
        file.write(xdf.stream_header(2, markers | {"channel_format": "string"}))
        file.writelines(xdf.text(2, onset, name.encode()) for onset, name in cues)
        for first in range(0, len(steps), RATE // 2):  # as LabRecorder does
            values = steps[first : first + RATE // 2] * np.float32(memory.STEP_UV)
            file.write(xdf.numbers(1, (first + np.arange(len(values))) / RATE, values))
            if first % (5 * RATE) == 0:
                file.write(xdf.clock_offset(1, first / RATE, 0))
        file.write(xdf.stream_footer(1, 0, len(steps) / RATE, len(steps)))


def write_recordings(folder: Path, minutes: float) -> None:
    """Convert in another process, as a child's peak memory starts from its parent's."""
    write_brainvision(folder, minutes)
    (folder / "mu.yaml").write_text(PROTOCOL, encoding="utf-8")
    code = "import sys, pathlib, benchmarks.formats as f; f.convert(pathlib.Path(sys.argv[1]))"
    subprocess.run([sys.executable, "-c", code, folder], check=True)


if __name__ == "__main__":
    write_brainvision, memory.write_recording = memory.write_recording, write_recordings
    memory.COMMANDS = {"replay": memory.COMMANDS["replay"], **commands()}
    memory.main()
