"""A lab's own decoder, against ONNX Runtime and pyRiemann used directly."""

import os
import runpy
import shutil
from contextlib import closing
from pathlib import Path

import numpy as np
import onnxruntime
import pytest
from scipy.signal import butter, sosfilt
from scipy.special import softmax
from sklearn.model_selection import StratifiedKFold, cross_val_score

import rtbci
from rtbci.classifiers import client
from rtbci.classifiers.program import Unfit
from rtbci.core.engine import Engine
from rtbci.core.scheduler import PhaseScheduler
from rtbci.decoding.own import (
    ClassifierSetup,
    classifier_key,
    content_of,
    store_classifier,
)
from rtbci.errors import InputError
from rtbci.messages import Classified, End, Query, Samples, Start, Tick
from rtbci.models import Model
from rtbci.protocol.load import Protocol
from rtbci.protocol.plan import make_plan
from rtbci.recording.model_files import read_model
from rtbci.recording.model_supply import starting_classifiers
from rtbci.signals.summary import signal_warnings
from rtbci.study.actions import create, enrol
from rtbci.study.frozen import fingerprints, freeze
from rtbci.study.sessions import open_session
from tests.support import (
    LABELS,
    changed_fields,
    eeg_info,
    noise,
    run_folder,
    save_fif,
    session_arguments,
    write_yaml,
)

HERE = Path(__file__).parent
EXAMPLE = HERE.parents[1] / "examples" / "rtbci-example"
HANDS = ["left", "right"]
NETWORK = {"network": "net.onnx", "rate": "250 Hz", "output": "logits"}
MARKERS = [(2.0 * i, "rest") if i % 2 == 0 else (2.0 * i, HANDS[i // 2 % 2]) for i in range(24)]
AS_NAMED = "rest=rest,left=left,right=right"


def fields(classifier=NETWORK, **changes):
    decoder = {
        "kind": "own_decoder",
        "channels": ["C3", "C4"],
        "band": "8-30 Hz",
        "classes": {"phases": HANDS, "from": "0 s", "to": "2 s"},
    }
    phases = [{"name": "rest", "duration": "2 s"}, {"name": "$hand", "duration": "2 s"}]
    given = {
        "format": 1,
        "name": "own",
        "inputs": {"eeg": {"kind": "eeg"}},
        "signals": {"own": decoder | classifier},
        "trials": {"imagine": {"vary": {"hand": HANDS}, "phases": phases}},
        "runs": [{"name": "only", "trial": "imagine", "repeat": 6}],
    }
    return changed_fields(given, changes)


def imagery(seed=0, effect=0.9):
    """The hemisphere opposite the cued hand is a little weaker."""
    eeg = np.random.default_rng(seed).normal(0, 10, (48 * 250, len(LABELS)))
    for onset, name in MARKERS[1::2]:
        start, channel = round(onset * 250), LABELS.index("C4" if name == "left" else "C3")
        eeg[start : start + 500, channel] *= effect
    return eeg


def filtered(eeg):
    """C3 and C4 as (channels, samples). The filter's start is forgotten within two seconds."""
    return sosfilt(butter(5, (8, 30), "bandpass", fs=250, output="sos"), eeg[:, 4:].T)


def trials_of(eeg):
    return np.array([filtered(eeg)[:, round(t * 250) :][:, :500] for t, _ in MARKERS[1::2]])


@pytest.fixture
def lab(tmp_path, monkeypatch):
    """The working folder has the example's network, and a package with pipelines is installed."""
    shutil.copy(EXAMPLE / "laterality.onnx", tmp_path / "net.onnx")
    site = tmp_path / "site"
    (about := site / "lab-1.dist-info").mkdir(parents=True)
    (about / "METADATA").write_text("Name: lab\nVersion: 1\n")
    (about / "entry_points.txt").write_text(
        "[rtbci.pipelines]\nriemann = riemann:tangent_space\ntroubled = troubled_lab:Troubled\n"
    )
    shutil.copy(EXAMPLE / "rtbci_example" / "riemann.py", site)
    shutil.copy(HERE / "troubled_lab.py", site)
    monkeypatch.syspath_prepend(site)
    monkeypatch.setenv("PYTHONPATH", str(site), prepend=os.pathsep)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_a_pipeline_is_trained_on_several_people_as_scikit_learn_would(lab):
    eegs, folders = [imagery(seed, effect=0.93) for seed in (0, 1)], [lab / "ann", lab / "bo"]
    for folder, eeg in zip(folders, eegs, strict=True):
        folder.mkdir()
        save_fif(folder / "raw.fif", eeg, markers=MARKERS)
    results = rtbci.train(fields({"pipeline": "riemann"}), folders, "model", markers=AS_NAMED)

    trials, labels = np.concatenate([trials_of(eeg) for eeg in eegs]), np.arange(24) % 2
    pipeline = runpy.run_path(EXAMPLE / "rtbci_example" / "riemann.py")["tangent_space"]()
    expected = cross_val_score(pipeline, trials, labels, cv=StratifiedKFold(2))
    assert [fold["accuracy"] for fold in results["decoders"]["own"]["folds"]] == list(expected)
    stored = read_model(lab / "model", "own").unpacked()
    np.testing.assert_allclose(stored["trials"], trials, atol=0.01)


def test_a_network_gives_what_onnx_runtime_does_and_verifies_without_its_file(lab):
    eeg = imagery()
    file = save_fif(lab / "raw.fif", eeg, markers=MARKERS)
    (run,) = rtbci.replay(fields(), file, lab / "out", markers=AS_NAMED)
    session = onnxruntime.InferenceSession(lab / "net.onnx")

    def shares(window):
        return softmax(session.run(None, {"eeg": window[None].astype("f4")})[0][0])

    # A window that ends at a whole second is shown one tick later.
    expected = np.array([shares(filtered(eeg)[:, 250 * s - 500 : 250 * s]) for s in range(5, 45)])
    np.testing.assert_allclose(run.signals["own.left"][40:360:8], expected[:, 0], atol=1e-4)
    np.testing.assert_allclose(run.signals["own"][40:360:8], np.diff(expected)[:, 0], atol=1e-4)
    hits = [shares(trial).argmax() == i % 2 for i, trial in enumerate(trials_of(eeg))]
    assert run.summary["own"]["accuracy"] == np.mean(hits)
    assert run.summary["own"]["accuracy_chance"] == 9 / 12

    (lab / "net.onnx").unlink()
    verdict = rtbci.verify(run.folder)
    assert verdict.passed and verdict.largest_difference == 0


def test_verify_notices_an_answer_that_the_network_would_not_give(lab, monkeypatch):
    file = save_fif(lab / "raw.fif", imagery()[:3000], markers=MARKERS[:6])
    answer = client.Classifiers.answer

    def forged(self, query):
        return Classified("own", 9, (0.0, 1.0)) if query.number == 9 else answer(self, query)

    with monkeypatch.context() as patch:
        patch.setattr(client.Classifiers, "answer", forged)
        (run,) = rtbci.replay(fields(), file, lab / "out")
    verdict = rtbci.verify(run.folder)
    assert not verdict.passed and verdict.where == "answer 9 of the classifier of own"


def test_a_network_runs_live_and_verifies(lab, cli):
    short = fields(runs__0__repeat=1, trials__imagine__phases__0__duration="500 ms")
    assert cli(*session_arguments(lab, {"source": "simulator"}, short))[0] == 0
    (lab / "net.onnx").unlink()
    run = rtbci.read_run(run_folder(lab))
    judged = sum(sum(row.values()) for row in run.summary["own"]["confusion"].values())
    assert judged == sum(run.summary["own"]["trials"].values())  # the last comes after the end
    assert rtbci.verify(run.folder).passed


def test_a_pipeline_learns_as_in_pyriemann_and_verifies_without_its_package(lab):
    first, second = imagery(0), imagery(1)
    files = [
        save_fif(lab / f"{i}_raw.fif", eeg, markers=MARKERS)
        for i, eeg in enumerate((first, second))
    ]
    run = {"trial": "imagine", "repeat": 6}
    runs = [run | {"name": "calibration", "train": ["own"]}, run | {"name": "test"}]
    protocol = fields({"pipeline": "riemann"}, runs=runs)
    calibration, test = rtbci.replay(protocol, files, lab / "out", markers=AS_NAMED)

    pipeline = runpy.run_path(EXAMPLE / "rtbci_example" / "riemann.py")["tangent_space"]()
    trials, labels = trials_of(first), np.arange(12) % 2
    stored = read_model(calibration.folder, "own").unpacked()
    np.testing.assert_allclose(stored["trials"], trials, atol=1e-6)
    np.testing.assert_array_equal(stored["labels"], labels)
    validated = cross_val_score(pipeline, trials, labels, cv=StratifiedKFold(4)).mean()
    assert calibration.summary["own"]["cv_accuracy"] == pytest.approx(validated)
    pipeline.fit(trials, labels)
    assert test.summary["own"]["accuracy"] == pipeline.score(trials_of(second), labels)
    expected = pipeline.predict_proba(filtered(second)[None, :, 2500:3000])[0]
    assert test.signals["own.right"][96] == pytest.approx(expected[1], abs=1e-6)

    shutil.rmtree(lab / "site")
    assert rtbci.verify(test.folder).passed


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"channels": ["C3", "C4", "FC1"]}, r"shape \(1, 2, 500\), and would get \(1, 3, 500\)"),
        ({"window": "1 s"}, r"would get \(1, 2, 250\)"),
        ({"classes": {"phases": [*HANDS, "rest"], "every": "2 s"}}, "2 values for 3 `classes`"),
        ({"output": "probabilities"}, "say `output: logits`"),
        ({"network": "raw.fif"}, "raw.fif is no ONNX file"),
        ({"network": "gone.onnx"}, "signals.own.network: there is no"),
        ({"rate": None}, "a network needs `rate`"),
        ({"rate": "100000 Hz"}, "the limit is 130,000"),
        ({"pipeline": "riemann"}, "either a `pipeline` or a `network`"),
        ({"pipeline": "rieman", "network": None, "output": "probabilities"}, "'riemann'"),
    ],
)
def test_a_classifier_that_does_not_fit_is_refused_before_the_first_run(lab, changes, message):
    file = save_fif(lab / "raw.fif", imagery(), markers=MARKERS)
    with pytest.raises(InputError, match=message):
        rtbci.replay(fields(NETWORK | changes), file, lab / "out")
    assert not list(lab.rglob("*.xdf"))


def test_check_tries_the_classifier(lab, cli):
    status, _, error = cli(
        "check", write_yaml(lab / "own.yaml", fields(NETWORK | {"window": "1 s"}))
    )
    assert status == 2 and "would get (1, 2, 250)" in error


def test_a_resumed_session_keeps_its_network_unless_the_protocol_names_another(lab):
    known = starting_classifiers(rtbci.load_protocol(fields()), {}, {})
    (lab / "net.onnx").write_bytes(b"overwritten")
    assert starting_classifiers(rtbci.load_protocol(fields()), {}, known) == known
    (lab / "net.onnx").rename(lab / "new.onnx")
    renamed = rtbci.load_protocol(fields(NETWORK | {"network": "new.onnx"}))
    with pytest.raises(InputError, match=r"new\.onnx is no ONNX file"):
        starting_classifiers(renamed, {}, known)


def engine_of(protocol, rate=250.0, **models):
    models[classifier_key("own")] = store_classifier(b"never run", "")
    return Engine(protocol, make_plan(protocol, "1", 0)[0], eeg_info(rate), models)


def test_another_rate_is_refused():
    with pytest.raises(InputError, match="`rate: 250 Hz`, but test has 160 Hz"):
        engine_of(Protocol.model_validate(fields()), rate=160.0)


def test_another_kinds_model_is_refused():
    protocol = Protocol.model_validate(fields({"pipeline": "riemann"}))
    with pytest.raises(InputError, match="not trained for a pipeline"):
        engine_of(protocol, own=Model.of({}, {"weights": np.ones(3)}))


def play(eeg, respond):
    """Step an engine. Each answer's first value is its query's tick, in thousandths."""
    protocol = Protocol.model_validate(fields())
    engine, waiting, ticks, notes = engine_of(protocol), [], [], []
    run = make_plan(protocol, "1", 0)[0]
    for message in (Start(0.0), *(phase for phase, _ in PhaseScheduler(run, 0.0).due(np.inf))):
        list(engine.step(message))
    done = 0
    while (stop := done + engine.samples_missing) <= len(eeg):
        outputs = list(engine.step(Samples(np.arange(done, stop) / 250, eeg[done:stop])))
        ticks += [each for each in outputs if isinstance(each, Tick)]
        done, tick = stop, len(ticks)
        for query in (each for each in outputs if isinstance(each, Query)):
            delay, fault = respond(tick)
            values = () if fault else (tick / 1000, 1 - tick / 1000)
            waiting.append((tick + delay, Classified("own", query.number, values, fault)))
        while waiting and waiting[0][0] <= tick:
            list(engine.step(waiting.pop(0)[1]))
        notes += [note for note in engine.take_notes(0.0) if "Decoder" in note.text]
    list(engine.step(End((done - 1) / 250)))
    ages = np.array([tick.tick - 1000 * tick.values[1] for tick in ticks]).round()
    summary = engine.result().signals
    return ages, notes, summary["own"], signal_warnings(protocol.signals, summary)


@pytest.mark.parametrize("seed", range(3))
def test_whatever_the_delays_and_faults_no_value_is_stale(seed):
    rng = np.random.default_rng(seed)
    ages, notes, summary, warnings = play(
        noise(24),
        lambda _: (rng.choice([0, 0, 1, 2, 3, 9]), "raised X" if rng.random() < 0.1 else ""),
    )
    assert set(ages[np.isfinite(ages)]) == {1, 2, 3, 4}
    assert 0 < summary["ticks_without_answer"] <= np.isnan(ages).sum()
    assert any("Decoder 'own' failed: the network net.onnx raised X" in n.text for n in notes)
    assert "'own' failed: the network net.onnx raised X." in warnings


def test_a_hang_is_told_once_and_so_is_the_recovery():
    ages, notes, _, _ = play(noise(24), lambda tick: (40 * (tick == 60), ""))
    assert np.isnan(ages[63:101]).all() and (ages[102:] == 1).all()
    assert [note.level for note in notes] == ["warning", "news"]


def test_trials_without_an_answer_count_neither_in_the_accuracy_nor_in_its_bound():
    _, _, summary, warnings = play(noise(48), lambda tick: (0, "raised X" * (tick > 170)))
    assert summary["trials_without_answer"] == 7 and summary["accuracy_chance"] == 1.0
    assert any("no verdict on 7 trials" in each for each in warnings)


def test_a_dead_electrode_gives_no_value_and_is_not_blamed_on_the_classifier():
    eeg = noise(24)
    eeg[2500:, LABELS.index("C3")] = 0
    ages, notes, summary, _ = play(eeg, lambda _: (0, ""))
    assert (ages[30:80] == 1).all() and np.isnan(ages[88:]).all()
    assert not notes and sum(summary["trials"].values()) == 2


def test_a_process_that_raises_hangs_or_dies_is_named_and_replaced(lab, monkeypatch):
    import troubled_lab

    from rtbci.classifiers.pipeline import from_entry_point

    classifier = Protocol.model_validate(fields({"pipeline": "troubled"})).signals["own"].classifier
    training = Model.of({}, {"trials": np.zeros((2, 2, 9)), "labels": np.arange(2)})
    stored = store_classifier(from_entry_point("troubled"), "")
    setup = ClassifierSetup(classifier, stored, training)

    with closing(client.ClassifierProcess("own", setup)) as process:

        def ask(order):
            return process.answer(Query("own", 1, [np.full((2, 9), order)]))

        assert ask(troubled_lab.RAISE).fault == "raised ValueError: the matrix is singular"
        assert "no probabilities" in ask(troubled_lab.NOT_A_NUMBER).fault
        with monkeypatch.context() as patch:
            patch.setattr(process, "_seconds", 0.2)
            assert ask(troubled_lab.HOLD).fault == "gave no answer in 0.2 s"
        assert ask(0.0) == Classified("own", 1, (0.25, 0.75))
        assert ask(troubled_lab.CRASH).fault.startswith("stopped")


def test_a_stored_pipeline_loads_no_code_from_other_packages():
    import skops.io
    from sklearn.preprocessing import FunctionTransformer

    from rtbci.classifiers.pipeline import Pipeline

    with pytest.raises(Unfit, match=r"uses shutil\.which"):
        Pipeline(skops.io.dumps(FunctionTransformer(shutil.which)))


@pytest.mark.parametrize("size", range(9))
def test_a_stored_file_comes_back_whole(size):
    content = np.random.default_rng(size).bytes(size) + b"\xff" * size
    assert content_of(store_classifier(content, "")) == content


def test_a_study_keeps_the_network_and_its_fingerprint(lab):
    freeze(write_yaml(lab / "own.yaml", fields()), lab / "study" / "frozen")
    digest = store_classifier((lab / "net.onnx").read_bytes(), "").about["sha256"]
    assert fingerprints(lab / "study")["frozen/net.onnx"] == digest


def test_a_study_starts_no_session_with_a_pipeline_that_has_changed(lab):
    write_yaml(lab / "own.yaml", fields({"pipeline": "riemann"}, runs__0__train=["own"]))
    design = {
        "format": 1,
        "name": "own",
        "arms": {"a": {"feedback": "real"}},
        "sessions": {"01": "own.yaml"},
    }
    create(write_yaml(lab / "design.yaml", design), lab / "study")
    enrol(lab / "study", "01", [])
    assert open_session(lab / "study", "01", None).session == "01"
    with (lab / "site" / "riemann.py").open("a") as file:
        file.write("PENALTY = 2\n")
    with pytest.raises(InputError, match=r"the pipeline riemann .* has changed"):
        open_session(lab / "study", "01", None)
