"""The preflight on real LSL streams."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import numpy as np
import pylsl
import pytest

from rtbci.errors import RtbciError
from rtbci.live.checks.amplifier import examine
from rtbci.live.inputs import connect
from rtbci.preflight.region_filters import RegionFilters
from rtbci.rig import Rig
from rtbci.sources.base import SourceContext
from rtbci.sources.eeg.amplifier import Amplifier
from rtbci.sources.eeg.lsl.inlet import LslSettings
from tests.support import (
    LABELS,
    Sender,
    free_port,
    noise,
    session_arguments,
    short_fields,
    short_protocol,
    unique_name,
)

EEG = noise(20)


def amplifier_or_error(source):
    rig = Rig.model_validate({"format": 1, "name": "test", "inputs": {"eeg": source}})
    try:
        with ExitStack() as cleanup:
            return connect(short_protocol(), rig, cleanup).amplifier
    except RtbciError as error:
        return error


def stream(data=EEG, rig=None, **options):
    with Sender(data, **options) as sender:
        return amplifier_or_error(sender.source | (rig or {}))


def text_stream():
    name = unique_name()
    _outlet = pylsl.StreamOutlet(pylsl.StreamInfo(name, "test", 6, 250, "string", name))
    return amplifier_or_error({"source": "lsl", "name": name})


def twins():
    name = unique_name()
    with Sender(EEG, name=name, source_id="a"), Sender(EEG, name=name, source_id="b", unit="0.5uV"):
        source = {"source": "lsl", "name": name}
        return amplifier_or_error(source), amplifier_or_error(source | {"source_id": "b"})


def flat_at(column):
    return EEG * (np.arange(6) != column)


CASES = {
    "no names": lambda: stream(labels=()),
    "names from the rig": lambda: stream(labels=(), rig={"labels": LABELS, "unit": "uV"}),
    "name elements": lambda: stream(element="name"),
    "unused repeat": lambda: stream(labels=(*LABELS[:4], "EEG", "EEG")),
    "needed repeat": lambda: stream(labels=(*LABELS[:5], "FC1")),
    "volts": lambda: stream(EEG * 1e-6, unit="V"),
    "wrong unit": lambda: stream(EEG * 1e-6),
    "corrected unit": lambda: stream(EEG * 1e-6, rig={"unit": "V"}),
    "int16": lambda: stream((EEG + 30000).astype("int16")),
    "int32": lambda: stream((EEG - 30000).astype("int32")),
    "text": text_stream,
    "double rate": lambda: stream(rate=128, true_rate=256),
    "unix time": lambda: stream(spoil=lambda stamps, data: (stamps + 1.7e9, data)),
    "twins": twins,
    "unused flat": lambda: stream(flat_at(5)),
    "needed flat": lambda: stream(flat_at(0)),
}


def test_each_fault_of_a_stream_is_refused_reported_or_mended():
    with ThreadPoolExecutor(9) as pool:  # connecting is mostly waiting
        result = dict(zip(CASES, pool.map(lambda case: case(), CASES.values()), strict=True))
    result["twins"], chosen = result["twins"]
    refusals = {
        "no names": (2, "does not name its 6 channels"),
        "needed repeat": (2, "FC1 more than once, in columns 1, 6"),
        "wrong unit": (2, "State the true `unit`"),
        "text": (2, "carries text"),
        "double rate": (2, "declares 128 Hz and delivers 2"),
        "twins": (2, "source_id 'b'"),
        "needed flat": (1, "needs FC1 (flat"),
    }
    errors = {name: each for name, each in result.items() if isinstance(each, RtbciError)}
    assert set(errors) == set(refusals), errors
    for name, (status, words) in refusals.items():
        assert (errors[name].exit_status, words in str(errors[name])) == (status, True), name

    warnings = {"unused repeat": "EEG (columns 5, 6)", "unix time": "timestamps are +1,"}
    warnings |= {"unused flat": "C4 (flat"}
    for name in result.keys() - refusals:
        # A busy computer may add a warning about the rate.
        told = [text for text in result[name].warnings if "rate" not in text]
        assert [warnings[name] in text for text in told] == [True] * (name in warnings), name
        assert result[name].info.labels[:4] == LABELS[:4]
    assert result["unused flat"].info.is_eeg == (True,) * 5 + (False,)
    assert result["unix time"].clock_offset.offset == pytest.approx(-1.7e9, abs=1)
    assert result["corrected unit"].info.scales == result["volts"].info.scales == (1e6,) * 6
    assert chosen.info.scales == (0.5,) * 6


def test_a_stream_without_a_unit_warns():
    assert any("states no unit" in text for text in stream(unit="").warnings)


def test_run_writes_nothing_when_a_needed_channel_is_flat(tmp_path, cli):
    with Sender(flat_at(0)) as sender:
        status, _, error = cli(*session_arguments(tmp_path, sender.source))
    assert (status, error.count("\n"), "needs FC1 (flat" in error) == (1, 1, True)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("display", "status", "screen"), [((), 0, "warning"), (("--display", "window"), 2, "FAILED")]
)
def test_check_lists_every_finding(tmp_path, cli, monkeypatch, display, status, screen):
    monkeypatch.setattr("rtbci.display.choose._has_screen", lambda: False)
    monkeypatch.setattr("rtbci.live.checks.rig.LISTEN_SECONDS", 1.0)
    fields = short_fields(inputs__bold={"kind": "roi", "channels": ["a", "b"], "tr": "1 s"})
    address = f"127.0.0.1:{free_port()}"
    bold = {"bold": {"source": "tcp", "listen": address}}
    with Sender(flat_at(5)) as sender:
        files = session_arguments(tmp_path, sender.source, fields, inputs=bold)[1:4]
        ended, out, _ = cli("check", *files, "--out", tmp_path / "out", *display)
    lines = out.partition("Rig test\n")[2].splitlines()
    rows = {line.split()[1]: line.split()[0] for line in lines if line[2] != " "}
    assert (ended, rows["flat"], rows["screen"]) == (status, "warning", screen)
    assert {rows[check] for check in ("channels", "amplitude", "mains", "ROI", "sound")} == {"ok"}
    assert {"rate", "clock", "disk"} <= set(rows)
    assert f"listens on {address}" in out
    assert not (tmp_path / "out").exists()


def test_an_amplifier_that_starts_with_no_numbers_is_heard_again(monkeypatch):
    monkeypatch.setattr("rtbci.live.checks.amplifier.SECOND_TRY_SECONDS", 1.0)
    with Sender(EEG * np.nan) as sender, ExitStack() as cleanup:
        settings = LslSettings(**sender.source)
        amplifier = Amplifier(settings.open_eeg(SourceContext("test", "", cleanup)), settings, 0.2)
        sender.data = EEG
        protocol = short_protocol()
        findings, *_ = examine(protocol, amplifier, False, RegionFilters(protocol))
    assert [each for each in findings if each.level == "failure"] == []
    assert all(amplifier.info.is_eeg)
