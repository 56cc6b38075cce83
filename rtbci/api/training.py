"""`rtbci.train`."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import msgspec

from rtbci.analysis.training.cutting import cut_recordings
from rtbci.analysis.training.inputs import check_fit, decoders_alone, open_people, shared_channels
from rtbci.analysis.training.results import TrainingResult, sum_up, train_decoder
from rtbci.analysis.training.scoring import scorer_for
from rtbci.api.opening import make_hints
from rtbci.api.replay_setup import Paths
from rtbci.errors import InputError, listing, require_extra
from rtbci.files.hints import Hints
from rtbci.files.markers import parse_marker_map
from rtbci.messages import Json
from rtbci.progress import progress_bar
from rtbci.protocol.load import Protocol, load_protocol
from rtbci.protocol.training import learners
from rtbci.recording.atomic import write_whole
from rtbci.recording.environment import one_blas_thread
from rtbci.recording.folders import make_folder
from rtbci.recording.model_files import check_model_names, model_files
from rtbci.recording.parameter_supply import texts_of
from rtbci.rig import Rig, load_rig
from rtbci.signals.base import describe_signal


def train(
    protocol: Protocol | str | Path | Mapping[str, Any],
    files: Paths,
    out: str | Path,
    *,
    markers: Mapping[str, str] | str | None = None,
    runs: Sequence[str] | None = None,
    rig: str | Path | None = None,
    rate: float | None = None,
    labels: Sequence[str] | str | None = None,
    board: str | int | None = None,
    stream: str | None = None,
    parameters: Mapping[str, str | float] | None = None,
) -> dict[str, Any]:
    """Train a protocol's decoders on recordings of one or many people.

    This is the command `rtbci train`. Each decoder is judged by leaving one person out, or with
    one person one run. Nothing is written unless all of them could be trained.

    Parameters
    ----------
    protocol : Protocol, str, path or dict
        Anything that `load_protocol` takes.
    files : path or sequence of paths
        One person's recordings, a folder of recordings for each person, or the folder of a run,
        session, study or BIDS data set.
    out : str or path
        The folder for the models, results.json and report.html. It must hold none of these yet.
        Give it to `replay` or `Session` as ``models={"decoder": out}``.
    markers : dict or str, optional
        The markers that start phases, as in `replay`. rtbci's own runs need none, and nor do BIDS
        events that are named as the phases.
    runs : sequence of str, optional
        Only the runs, BIDS tasks or files of these names. A file's is without its suffix.
    rig : str or path, optional
        A rig file, or a shipped rig's name, for the amplifier's labels, unit, notch and cleaning.
    rate, labels, board, stream : optional
        What a file does not say, as in `replay`.
    parameters : dict, optional
        Values for the protocol's parameters, which then hold for everyone.

    Returns
    -------
    dict
        What results.json holds. Under ``"decoders"``, each has its ``accuracy``, the ``bound``
        that guessing reaches, and whether it is ``above_chance``.

    Raises
    ------
    InputError
        If an argument or a file is wrong, a recording is there twice, or the trials are too few.

    Examples
    --------
    >>> results = rtbci.train("lotte2017", "eeg.fif", "model", markers="T0=rest,T1=left,T2=right")
    >>> results["decoders"]["decoder"]["classes"]
    {'left': 4, 'right': 4}
    """
    for module in ("jinja2", "matplotlib"):
        require_extra(module, "report", "`rtbci train`")
    _check_unused(Path(out))
    result = train_decoders(
        load_protocol(protocol).with_values(texts_of(parameters), "--set"),
        [Path(each) for each in ([files] if isinstance(files, str | PathLike) else files)],
        parse_marker_map(markers) if isinstance(markers, str) else markers,
        [runs] if isinstance(runs, str) else runs,
        None if rig is None else load_rig(rig),
        make_hints(rate, labels, board, stream),
    )
    return _write(result, Path(out))


def train_decoders(
    protocol: Protocol,
    paths: Sequence[Path],
    markers: Mapping[str, str] | None,
    runs: Sequence[str] | None,
    rig: Rig | None,
    hints: Hints,
) -> TrainingResult:
    cutting = decoders_alone(protocol)
    check_model_names(cutting.signals)
    inputs, remarks = open_people(cutting, paths, markers, runs, rig, hints)
    if any(describe_signal(each).reads_every_channel for each in cutting.signals.values()):
        shared, others = shared_channels(inputs)
        cutting = decoders_alone(protocol, shared)
        if others:
            remarks.append(
                f"The channels {listing(others)} are missing or dead in some recordings. "
                f"A decoder without `channels` uses the {len(shared)} that all have."
            )
    if untrained := [name for name in learners(protocol) if name not in cutting.signals]:
        remarks.append(
            f"`rtbci train` trains only decoders, so it leaves out {listing(untrained)}. Name "
            "that under a run's `train` instead."
        )
    check_fit(cutting, inputs)
    scorers = {name: scorer_for(cutting, name) for name in cutting.signals}
    samples = sum(each.replayed.recording.samples for each in inputs)
    with progress_bar("Cutting trials", samples) as bar:
        cut = cut_recordings(cutting, inputs, rig, bar.advance)
    decoders = {}
    for name, training in learners(cutting).items():
        with progress_bar("Training", 1) as bar, one_blas_thread():
            decoders[name] = train_decoder(name, training, scorers[name], cut[name], bar.move_to)
    return sum_up(protocol.name, decoders, list(dict.fromkeys(remarks)))


def _check_unused(out: Path) -> None:
    if file := next((each for each in (out, *out.parents) if each.is_file()), None):
        raise InputError(f"--out: {file} is a file. Choose a folder.")
    for name in ("models", "results.json", "report.html"):
        if (out / name).exists():
            raise InputError(f"{out} already holds {name}. Choose another --out folder.")


def _write(result: TrainingResult, out: Path) -> Json:
    from rtbci.api.results_folder import results_header, saving_results, write_page_files
    from rtbci.report.training import findings, make_page

    _check_unused(out)  # again, as training takes minutes
    make_folder(out / "models")
    for name, decoder in result.decoders.items():
        owner = decoder.people[0] if len(decoder.people) == 1 else ""
        for path, stored in model_files(name, decoder.model, owner).items():
            write_whole(out / path, stored)
    content: Json = {
        **results_header("train"),
        "protocol": result.protocol,
        "findings": findings(result),
        "warnings": msgspec.json.decode(msgspec.json.encode(result.warnings)),
        "remarks": list(result.remarks),
        "decoders": {name: each.as_json() for name, each in result.decoders.items()},
    }
    with saving_results(content, out):
        _, content["files"] = write_page_files(lambda: make_page(result), out)
    return content
