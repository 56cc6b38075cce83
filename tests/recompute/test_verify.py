import platform

import numpy as np
import pytest
import pyxdf

import rtbci
from rtbci.files.readers import read_recording
from rtbci.signals.kinds.band_power import BandPower
from tests.support import noise, save_fif, short_protocol, started

DATA = noise(9)


@pytest.fixture
def run(tmp_path):
    return rtbci.replay(short_protocol(), save_fif(tmp_path / "a_raw.fif", DATA), tmp_path)[0]


def test_pyxdf_reads_what_we_wrote(run):
    streams = {s["info"]["name"][0]: s for s in pyxdf.load_xdf(run.journal)[0]}
    np.testing.assert_allclose(streams["eeg"]["time_series"], DATA, atol=1e-9)
    np.testing.assert_array_equal(streams["eeg"]["time_series"], run.read_eeg().microvolts)
    np.testing.assert_array_equal(
        streams["rtbci-signals"]["time_series"].T, [*run.signals.values()]
    )
    markers = [name for (name,) in streams["rtbci-markers"]["time_series"]]
    assert markers == [event["trial_type"] for event in run.events]


def test_a_run_is_identical(run, cli):
    assert cli("verify", run.folder)[:2] == (0, f"{run.folder}: 72 ticks, identical bit for bit.\n")


@pytest.mark.parametrize(("sample", "channel"), [(0, 0), (1200, 5), (-1, 3)])
def test_the_last_bit_of_any_sample_is_noticed(run, cli, sample, channel):
    content = bytearray(run.journal.read_bytes())
    content[content.index(run.read_eeg().microvolts[sample, channel].tobytes())] ^= 1
    run.journal.write_bytes(content)
    status, _, error = cli("verify", run.journal)
    assert status == 1
    assert "changed or damaged" in error


@pytest.mark.parametrize(("error", "status", "words"), [(1e-12, 0, "agree"), (1e-4, 1, "differs")])
def test_other_arithmetic_is_judged_by_the_tolerance(run, cli, monkeypatch, error, status, words):
    read = BandPower.read
    monkeypatch.setattr(BandPower, "read", lambda *given: (read(*given)[0] * (1 + error),))
    result, *texts = cli("verify", run.folder)
    assert result == status
    assert words in "".join(texts)
    assert f"largest difference is {error:.0e}".replace("1e-04", "0.0001") in "".join(texts)


def test_another_blas_kernel_agrees_within_the_tolerance(run):
    kernel = "Nehalem" if platform.machine() in ("x86_64", "AMD64") else "ARMV8"
    with started("verify", run.folder, OPENBLAS_CORETYPE=kernel) as process:
        out, _ = process.communicate(timeout=60)
    assert process.returncode == 0
    assert "identical" in out or ("largest difference" in out and "blas was" in out)


def test_a_journal_cut_anywhere_gives_the_ticks_before_the_cut(run):
    content = run.journal.read_bytes()
    first = content.index(b'"type":"Seal"') + 50
    counts = []
    for size in sorted(np.random.default_rng(0).integers(first, len(content), 12)):
        run.journal.write_bytes(content[:size])
        cut, verdict = rtbci.read_run(run.journal), rtbci.verify(run.journal)
        assert verdict.largest_difference == 0
        assert not cut.summary["complete"] or len(cut.time) == 72
        np.testing.assert_array_equal(
            cut.signals["eeg_lat"], run.signals["eeg_lat"][: len(cut.time)]
        )
        assert pyxdf.load_xdf(run.journal)[0]
        counts.append(len(cut.time))
    assert counts == sorted(counts)
    assert counts[0] < counts[-1]


def test_what_is_no_run_is_refused(tmp_path, data, cli):
    assert "not a recorded run" in cli("verify", tmp_path)[2]
    status, _, error = cli("verify", data / "formats" / "xdf" / "minimal.xdf")
    assert status == 2
    assert "rtbci did not record" in error


def test_zeros_after_a_power_cut_are_no_samples(run):
    content = run.journal.read_bytes()
    run.journal.write_bytes(content[: content.index(DATA[1500, 0].tobytes()[3:])] + bytes(100_000))
    recording = read_recording(run.journal)
    count = recording.samples
    assert 1000 <= count <= 1500
    np.testing.assert_allclose(recording.read(0, count).data, DATA[:count], atol=1e-9)
    assert rtbci.verify(run.journal).largest_difference == 0


def test_pyxdf_reads_on_after_a_damaged_stretch(run):
    content = bytearray(run.journal.read_bytes())
    at = content.index(DATA[500, 0].tobytes()[3:])
    content[at : at + 512] = bytes(512)
    run.journal.write_bytes(content)
    eeg = next(s for s in pyxdf.load_xdf(run.journal)[0] if s["info"]["name"] == ["eeg"])
    np.testing.assert_allclose(eeg["time_series"][-1], DATA[-1], atol=1e-9)
