"""Which models a series of runs starts from, and whether each run will have those it needs."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from pathlib import Path

from rtbci.classifiers.supply import read_network, tried_classifier
from rtbci.core.engine import RunResult
from rtbci.decoding.own import classifier_key
from rtbci.errors import InputError, RtbciError, suggest
from rtbci.models import Model
from rtbci.protocol.baselines import baseline_runs, beneath, signals_fed_back
from rtbci.protocol.classifiers import own_classifiers
from rtbci.protocol.load import Protocol
from rtbci.protocol.plan import PlannedRun
from rtbci.protocol.training import learners
from rtbci.recording.baseline_supply import check_baselines_for
from rtbci.recording.model_files import check_model_names, model_path, read_model
from rtbci.recording.order import runs_in_order
from rtbci.signals.summary import read_signal_results


def starting_models(
    protocol: Protocol,
    runs: Sequence[PlannedRun],
    given: Mapping[str, Path],
    participant_folder: Path | None = None,
    known: Mapping[str, Model] | None = None,
) -> dict[str, Model]:
    """Return the models that were given or are known, else the participant's newest, else a prior.

    A baseline is that of the day, so the participant's newest is never looked for.
    """
    names, baselines = learners(protocol), baseline_runs(protocol)
    networks = [name for name, each in own_classifiers(protocol).items() if each.network]
    check_model_names([*names, *baselines, *networks])
    for name in given:
        if name not in (*names, *baselines, *networks):
            way_out = suggest(name, [*names, *baselines, *networks])
            raise InputError(f"--model: the protocol has no decoder '{name}'. {way_out}")
    models = less_baselines_on(protocol, known or {}, given.keys() & {*names, *networks})
    models |= {name: read_model(path, name) for name, path in given.items() if name not in networks}
    for name, training in names.items():
        untrained = list(_before_training(name, runs))
        needy = [run for run in untrained if name in signals_fed_back(protocol, run.name)]
        is_wanted = needy or (untrained and name not in untrained[-1].train)
        earlier = _earlier_models(participant_folder if is_wanted else None, name)
        if name not in models and training.starting_model:
            models[name] = training.starting_model(earlier)
        elif name not in models and (newest := next(earlier, None)):
            models[name] = newest
        if needy and name not in models:
            raise InputError(
                f"run '{needy[0].name}' needs a trained '{name}', and there is none. Put a run "
                f"that trains it first, or give a model with --model {name}=RUN_FOLDER."
            )
    check_baselines_for(protocol, [run.name for run in runs], models)
    return models | starting_classifiers(protocol, given, models)


def starting_classifiers(
    protocol: Protocol, given: Mapping[str, Path], known: Mapping[str, Model]
) -> dict[str, Model]:
    """Read and try the lab's own classifiers. A resumed session keeps those that it began with."""
    found = {}
    for name, classifier in own_classifiers(protocol).items():
        key = classifier_key(name)
        is_known = key in known and known[key].about.get("stands_for") == classifier.title
        stored = known[key] if is_known else None
        if classifier.network and (path := given.get(name)):
            stored = read_network(path) if path.suffix == ".onnx" else read_model(path, key)
        elif classifier.network and not stored:
            stored = read_network(protocol.folder / classifier.network)
        found[key] = tried_classifier(name, classifier, stored)
    return found


def check_training(protocol: Protocol, run: PlannedRun, where: object) -> None:
    for name in run.train:
        phases = [(phase.name, phase.duration) for phase in run.phases]
        if shortage := learners(protocol)[name].shortage_in(phases):
            raise InputError(
                f"{where}: run '{run.name}' cannot train '{name}': {shortage}. "
                "Use more trials, or check the markers."
            )


def models_after(
    protocol: Protocol, run: PlannedRun, result: RunResult, where: Path
) -> dict[str, Model]:
    """Return the models for the next run. Raise RtbciError if this one could not train its own."""
    for name in run.train:
        if name not in result.models:
            results = read_signal_results(protocol.signals[name], result.signals[name])
            epochs = results.epochs
            shortage = learners(protocol)[name].shortage(epochs) if epochs else ""
            if not shortage and results.warnings and name in own_classifiers(protocol):
                raise RtbciError(
                    f"{where}: '{name}' could not be trained. It {' It '.join(results.warnings)} "
                    f"Correct that, and record or replay run '{run.name}' again."
                )
            cause = f"without the spoilt ones, {shortage}" if shortage else "it gave no model"
            raise RtbciError(
                f"{where}: '{name}' could not be trained: {cause}. "
                f"Check the electrodes, and record run '{run.name}' again."
            )
    return less_baselines_on(protocol, result.models, run.train)


def less_baselines_on(
    protocol: Protocol, models: Mapping[str, Model], changed: Collection[str]
) -> dict[str, Model]:
    """A baseline that was taken through another filter or decoder says nothing about this one."""
    stale = [n for n in baseline_runs(protocol) if not beneath(protocol, n).isdisjoint(changed)]
    return {name: model for name, model in models.items() if name not in stale}


def _before_training(name: str, runs: Sequence[PlannedRun]) -> Iterator[PlannedRun]:
    """Yield the runs up to and including the first that trains this signal."""
    for run in runs:
        yield run
        if name in run.train:
            return


def _earlier_models(participant_folder: Path | None, name: str) -> Iterator[Model]:
    """Yield the participant's models of this name, newest first."""
    folders = runs_in_order(participant_folder) if participant_folder else []
    for folder in reversed(folders):
        if model_path(folder, name).is_file():
            yield read_model(folder, name)
