"""Seeded damage to protocols, rigs, ROI lines and journals. RTBCI_FUZZ multiplies the rounds."""

import os
import random
import re
from contextlib import suppress

import pytest

import rtbci
from rtbci.config.shipped import shipped_folder
from rtbci.core.engine import Engine
from rtbci.protocol.plan import make_plan
from rtbci.protocol.timeline import describe_plan
from rtbci.rig import load_rig
from rtbci.sources.fmri.tcp import parse_roi_line
from tests.support import MOTOR, eeg_info, noise, save_fif, short_protocol

SCALE = int(os.environ.get("RTBCI_FUZZ", "1"))
TOKENS = [
    *"{}[]:,-&*!|>'\"%@#?$\\\t\n ", "<<", "---", "null", "true", "0", "-1", "1e999", "nan",
    "9" * 40, "0 s", "1e-9 s", "99999 Hz", "\x00", "\x85", "é", "\\U99999999", "!!x", "[]", "{}",
]  # fmt: skip


def damage_text(text, rng):
    parts = re.findall(r"[\w.]+|.", text, re.DOTALL)
    for _ in range(rng.randint(1, 3)):
        at = rng.choice([i for i, part in enumerate(parts) if part != " "] or [0])
        parts[at : at + rng.choice([0, 1, 1, 1, 4])] = [rng.choice(rng.choice([TOKENS, parts]))]
    return "".join(parts)


@pytest.mark.parametrize("folder", ["protocols", "hardware"])
def test_settings_files(tmp_path, folder):
    rng, path = random.Random(0), tmp_path / "f.yaml"
    files = sorted(shipped_folder(folder).glob("*.yaml"))
    texts = [re.sub(r" *#.*", "", file.read_text()) for file in files]
    loaded = 0
    for _ in range(300 * SCALE):
        path.write_text(damage_text(rng.choice(texts), rng))
        with suppress(rtbci.InputError):
            settings = rtbci.load_protocol(path) if folder == "protocols" else load_rig(path)
            assert type(settings).model_validate(settings.model_dump(mode="json")).name
            loaded += 1
            if folder == "protocols":
                plan = make_plan(settings, "1", 0)
                list(describe_plan(settings, plan, in_full=False))
                Engine(settings, plan[0], eeg_info(labels=tuple(MOTOR)))
    assert 0 < loaded < 300 * SCALE


def test_roi_lines():
    rng, lines = random.Random(0), ['{"volume": 0, "a": 812.4, "b": 790.1}', "812.4, 790.1"]
    for _ in range(3000 * SCALE):
        with suppress(ValueError):
            number, values = parse_roi_line(damage_text(rng.choice(lines), rng), ("a", "b"))
            assert [type(value) for value in values] == [float, float]
            assert number is None or number >= 0


@pytest.mark.parametrize("is_sealed", [True, False])
def test_journals(tmp_path, is_sealed):
    """Damage is noticed, or changes nothing. A killed run's last moments have no checksum."""
    protocol = short_protocol(runs__0__repeat=1)
    (run,) = rtbci.replay(protocol, save_fif(tmp_path / "a_raw.fif", noise(3)), tmp_path)
    whole, rng = run.journal.read_bytes(), random.Random(0)
    seals = [match.start() for match in re.finditer(b'{"type":"Seal"', whole)]
    first, content = (0, whole) if is_sealed else (seals[0] + 40, whole[: seals[1] - 40])
    noticed = 0
    for _ in range(150 * SCALE):
        damaged = bytearray(content)
        at = rng.choice([rng.randrange(first, len(content)), first + rng.randrange(2000)])
        damaged[at : at + rng.choice([0, 1, 1, 8])] = rng.randbytes(rng.choice([1, 1, 8]))
        run.journal.write_bytes(damaged)
        try:
            verdict, again = rtbci.verify(run.journal), rtbci.read_run(run.journal)
        except rtbci.RtbciError:
            noticed += 1
        else:
            if is_sealed:
                assert verdict.largest_difference == 0
                assert again.summary == run.summary
    assert noticed > 0
