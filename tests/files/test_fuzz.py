"""Damaged files give a result or a message. RTBCI_FUZZ multiplies the rounds."""

import os
import random
import re
import tracemalloc

import numpy as np
import pytest

from rtbci.errors import InputError
from rtbci.files.overview import overview
from rtbci.files.readers import read_recording
from rtbci.files.roi_table import read_roi_table
from tests.files import writers

ROUNDS = round(60 * float(os.environ.get("RTBCI_FUZZ", "1")))
MOST_BYTES = 100_000_000
PIECES = [
    b"", b"0", b"-1", b"nan", b"inf", b"1e308", b"-1e308", b"1e-320", b"9" * 12, b"9" * 5000, b'"',
    b",", b";", b"\t", b":", b" ", b"\n", b"\r", b"\0", b"\xff\xfe", b"%", b"{", b"=", "²".encode(),
]  # fmt: skip


def start_of(text):
    return "".join(text.splitlines(keepends=True)[:56]).encode()


SEEDS = {
    "gui4.txt": start_of(writers.openbci(4, 4)),
    "gui6.txt": start_of(writers.openbci(6, 4)),
    "muse.csv": start_of(writers.muse(2)),
    "openvibe.csv": start_of(writers.openvibe()),
    "openvibe1.csv": start_of(writers.openvibe(old=True)),
    "brainflow.csv": start_of(writers.brainflow(15, 4, 200)),
    "plain.csv": start_of(writers.plain()),
    "counted.csv": start_of(writers.plain(counter=True)),
    "signal.ov": writers.ov(),
    "int.dat": writers.bci2000(),
    "float.dat": writers.bci2000("float32"),
    "roi.tsv": b"volume\tleft\tright\n0\t812.4\t1,790.25\n1\t813\tn/a\n2\t8.1e2\t5\n",
}


def damage(content, rng):
    for _ in range(rng.randint(1, 3)):
        at = rng.randint(0, rng.choice([min(400, len(content)), len(content)]))
        head, tail, piece = content[:at], content[at:], rng.choice(PIECES)
        content = rng.choice(
            [
                head,
                head + piece + tail,
                head + tail[rng.randint(1, 60) :],
                head + rng.randbytes(2) + tail[2:],
                head + tail[:80] * 20 + tail,
                head + re.sub(rb"(?<![\d.])[\d.]+", piece, tail, count=rng.choice([1, 1, 30])),
            ]
        )
    return content


def use(path):
    if path.name == "roi.tsv":
        assert read_roi_table(path, ["left", "right"]).shape[1] == 2
        return
    recording = read_recording(path)
    assert len(overview(recording).std_uv) == len(recording.info.labels)
    stamps = recording.read(0, recording.samples).stamps
    assert np.isfinite(stamps).all()
    assert (np.diff(stamps) > 0).all()


@pytest.mark.parametrize("name", SEEDS)
def test_damaged_files(tmp_path, name):
    path = tmp_path / name
    path.write_bytes(SEEDS[name])
    use(path)
    tracemalloc.start()
    try:
        for round_ in range(ROUNDS):
            path.write_bytes(damage(SEEDS[name], random.Random(f"{name} {round_}")))
            try:
                use(path)
            except InputError as error:
                # The net under the libraries' readers must not be what catches ours.
                assert "not a readable" not in str(error), round_
                assert "fit in memory" not in str(error), round_
            assert tracemalloc.get_traced_memory()[1] < MOST_BYTES, round_
    finally:
        tracemalloc.stop()
