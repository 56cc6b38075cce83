"""`mi_training` on real EEG with shuffled cues, and muscle added on the cued side."""

import json

import numpy as np
import pytest

import rtbci
from benchmarks.claims.muscle_eeg import read_imagery, with_muscle
from rtbci.events import EegReceived, Marked, Opened, RunLine, Started
from rtbci.live.muscle_watch import MuscleWatch
from rtbci.live.stream import EventStream
from rtbci.messages import Note, Phase
from rtbci.results.doubts import caveats_on
from rtbci.results.overview import result_of
from tests.report.learners import record_session
from tests.support import save_fif, short_protocol

MUSCLE = "This looks like muscle: power above 35 Hz at FC5/C5/CP5 minus FC6/C6/CP6"


@pytest.fixture(scope="module")
def recording(data):
    info, calm, phases = read_imagery(data, 7, 4)
    rng = np.random.default_rng(0)
    cues = iter(rng.permutation([each.name for each in phases if each.name != "rest"]).tolist())
    phases = [each if each.name == "rest" else each._replace(name=next(cues)) for each in phases]
    return info, calm, with_muscle(info, calm, phases, rng).astype(info.dtype), phases


def replayed(protocol, recording, folder):
    info, _, tense, phases = recording
    markers = [(each.start, each.name) for each in phases]
    file = save_fif(folder / "a_raw.fif", tense, info.rate, info.labels, markers)
    (run,) = rtbci.replay(protocol, file, folder / "out", markers="rest,left,right")
    return run


def test_terminal_console_report_and_findings_all_lead_with_muscle(recording, tmp_path, cli):
    run = replayed("mi_training", recording, tmp_path)

    result = result_of(run)
    _, out, _ = cli("report", run.folder, "--assets", tmp_path)

    assert run.summary["decoder"]["cv_accuracy"] > 0.85
    assert result.warnings[0].startswith(MUSCLE) and result.warnings[0] in result.digest
    assert result.case == "muscle" and "Carry on" not in result.digest
    findings = json.loads((tmp_path / "findings.json").read_bytes())
    assert (findings["warnings"][0]["code"], findings["distinct"]) == ("muscle", None)
    assert findings["warnings"][0]["text"] == result.warnings[0]
    assert " ".join(out.split()).startswith(result.warnings[0])
    figures = {"spectra", "erd-course", "scalp-maps", "decoder-patterns"}
    assert figures <= {path.stem for path in tmp_path.glob("*.svg")}


def test_a_decoder_that_has_learnt_muscle_shows_it_in_its_patterns(recording, tmp_path, cli):
    # One run hardly moves the shipped prior, so this decoder learns from the run alone.
    fields = rtbci.load_protocol("mi_training").model_dump(mode="json")
    fields["signals"] = {"decoder": fields["signals"]["decoder"] | {"prior": "own"}}
    cli("report", replayed(fields, recording, tmp_path).folder, "--assets", tmp_path)

    rows = (tmp_path / "decoder-patterns.tsv").read_text("utf-8").splitlines()[1:]
    pattern = {tuple(row.split("\t")[1:3]): float(row.split("\t")[3]) for row in rows}
    ranked = [channel for band, channel in sorted(pattern, key=pattern.get) if band == "35–70 Hz"]
    assert ranked[0] in ("FC5", "C5", "CP5") and ranked[-1] in ("FC6", "C6", "CP6")


def heard(info, eeg, phases, protocol="mi_training", has_ended=False):
    """Publish most of a run as a blinded session does, with a gap in its first rest."""
    watch, stream = MuscleWatch(rtbci.load_protocol(protocol)), EventStream(is_blinded=True)
    stream.listen(watch.send)
    stream.publish(Opened("01", "01", "", "", info, (), 8.0, {}, {}, (), (), is_blinded=True))
    stream.publish(Started(RunLine("only", 125.0, 15, None), 1000.0))
    coming = [Phase(name=n, onset=1000 + a, duration=b - a, trial=1) for n, a, b in phases]
    for first in (*range(0, 80, 20), *range(400, 118 * 160, 20)):
        time = 1000 + (first + 19) / info.rate
        while coming and coming[0].onset < time + 0.5:
            stream.publish(coming.pop(0))
        stream.publish(EegReceived(time, eeg[first : first + 20].tobytes()))
    if has_ended:
        stream.publish(Marked(time, "run/end/only"))
    watch.close()
    return [note.text for note in watch.poll()]


def test_the_operator_hears_of_it_once_during_the_run_and_not_without_it(recording):
    info, calm, tense, phases = recording
    (text,) = heard(info, tense, phases)
    assert text.startswith(MUSCLE)
    assert heard(info, calm, phases) == []


def test_nothing_is_said_after_the_run_or_in_a_localizer(recording):
    info, _, tense, phases = recording
    assert heard(info, tense, phases, has_ended=True) == []
    assert heard(info, tense, phases, short_protocol(runs__0__role="training")) != []
    localizer = short_protocol(runs__0__role="localizer", runs__0__feedback=None)
    assert heard(info, tense, phases, localizer) == []


def test_a_warning_during_the_run_stands_in_its_verdict(tmp_path):
    folder = record_session(tmp_path, short_protocol(), 1, [0.0], extras=[Note(5.0, MUSCLE)])
    (caveat,) = caveats_on([rtbci.read_run(folder / "01-only")])
    assert (caveat.code, caveat.text.startswith(MUSCLE)) == ("muscle", True)
