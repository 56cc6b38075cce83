"""Finds the runs to analyse, with their phases, and says which images belong to each."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from rtbci.analysis.loading import renamed
from rtbci.analysis.runs import LoadedPhase, check_run_names
from rtbci.analysis.volumes import unclear_run
from rtbci.analysis.whole_brain.options import WholeBrainOptions
from rtbci.bids.places import Place, place_runs
from rtbci.errors import InputError, RtbciError, listing
from rtbci.files.bids.layout import entities, find_scans, settings_for, table_for
from rtbci.files.bids.recording import read_events
from rtbci.recording.contents import read_contents
from rtbci.recording.finding import find_runs
from rtbci.recording.folders import run_folders
from rtbci.recording.reader import JOURNAL_NAME, JournalReader

USUAL_SPACE = "MNI152NLin2009cAsym"  # fMRIPrep's default


@dataclass(frozen=True)
class FmriRun:
    """A run without its images. Its phases count from the first volume after `skip`."""

    participant: str
    name: str  # the protocol's name for it, or a BIDS task
    origin: Path
    labels: Mapping[str, str]  # its BIDS entities
    phases: tuple[LoadedPhase, ...]
    tr: float | None
    skip: int = 0
    images: Path | None = None


def find_fmri_runs(
    paths: Sequence[Path],
    names: Sequence[str] | None,
    markers: Mapping[str, str],
    options: WholeBrainOptions,
    notes: list[str],
    failures: list[str],
) -> list[FmriRun]:
    """Return the runs that have images. The others are named in `notes` or `failures`."""
    found = list({run.origin.resolve(): run for run in _read(paths, notes, failures)}.values())
    check_run_names(names or (), [run.name for run in found])
    given = dict(_given_volumes(found, options.volumes))
    runs, lacking = [], []
    for run in (run for run in found if not names or run.name in names):
        try:
            images = given.get(run.origin) if given else run.images
            if options.fmriprep:
                images = _preprocessed(run, found, options.fmriprep)
        except InputError as error:
            failures.append(str(error))
            continue
        if images:
            skip = run.skip if options.skip is None else options.skip
            runs.append(replace(run, images=images, skip=skip, phases=renamed(run.phases, markers)))
        else:
            lacking.append(run.origin)
    if lacking and not runs and not failures:
        raise InputError(
            f"{listing(lacking)}: no images were found. Give the scanner's files with --volumes "
            "RUN=FOLDER, or fMRIPrep's output with --fmriprep."
        )
    if lacking:
        notes.append(f"Without images: {listing(lacking)}.")
    return runs


def _read(paths: Sequence[Path], notes: list[str], failures: list[str]) -> Iterator[FmriRun]:
    journals, scans = [], []
    for path in paths:
        if not path.exists():
            raise InputError(f"{path} does not exist. Check the path.")
        if path.name == JOURNAL_NAME or any(path.rglob(JOURNAL_NAME)):
            found, unreadable = find_runs(path)
            journals += found
            failures += unreadable
        elif own := find_scans(path):
            scans += own
        else:
            raise InputError(
                f"{path} holds no fMRI run. Give the folder of a run, a session or a study that "
                "rtbci recorded, or a BIDS data set with `func` folders."
            )
    sources: list[Place | Path] = [*place_runs(list(dict.fromkeys(journals))), *scans]
    for each in sources:
        try:
            yield _of_journal(each) if isinstance(each, Place) else _of_scan(each, notes)
        except RtbciError as error:
            failures.append(str(error))


def _of_journal(place: Place) -> FmriRun:
    journal = JournalReader(place.found.journal)
    _, result = read_contents(journal)
    rate, inputs = journal.header.eeg.rate, journal.protocol.roi_inputs
    phases = tuple(
        LoadedPhase(each.phase.name, each.start / rate, (each.stop - each.start) / rate)
        for each in result.events
    )
    sources = (journal.header.rig or {}).get("inputs", {})
    return FmriRun(
        participant=place.found.participant or place.subject,
        name=place.found.name,
        origin=journal.path.parent,
        labels=entities(Path(place.stem)),
        phases=phases,
        tr=next((roi.tr for roi in inputs.values()), None),
        skip=next((sources[name].get("skip", 0) for name in inputs if name in sources), 0),
    )


def _of_scan(path: Path, notes: list[str]) -> FmriRun:
    if not (table := table_for(path, "events")):
        raise InputError(f"{path}: no events.tsv describes it. Add one that lists its phases.")
    events = [event for event in read_events(table, notes) if event.kind == "phase"]
    labels, tr = entities(path), settings_for(path, "bold").get("RepetitionTime")
    return FmriRun(
        participant=labels["sub"],
        name=labels.get("task", ""),
        origin=path,
        labels=labels,
        phases=tuple(LoadedPhase(each.name, each.onset, each.duration) for each in events),
        tr=float(tr) if isinstance(tr, int | float) else None,
        images=path if ".nii" in path.suffixes else None,
    )


def _given_volumes(
    runs: Sequence[FmriRun], volumes: Sequence[tuple[str, Path]]
) -> Iterator[tuple[Path, Path]]:
    for key, folder in volumes:
        path = Path(key).resolve()
        found = [r for r in runs if key == r.name or r.origin.resolve() == path]
        if len(found) != 1:
            raise unclear_run(key, len(found), [run.name for run in runs])
        yield found[0].origin, folder


def _preprocessed(run: FmriRun, runs: Sequence[FmriRun], root: Path) -> Path:
    """Return fMRIPrep's image of a run. Refuse where it could be another run's."""
    pattern = f"sub-{run.labels['sub']}/**/func/sub-*_space-MNI*_desc-preproc_bold.nii*"
    files = [file for file in sorted(root.glob(pattern)) if _fits(run, file)]
    files = [file for file in files if entities(file)["space"] == USUAL_SPACE] or files
    scans = {file.name.partition("_space-")[0] for file in files}
    if not files:
        wanted = "_".join(f"{key}-{value}" for key, value in run.labels.items())
        raise InputError(
            f"{run.origin}: {root} has no preprocessed image in MNI space for {wanted}. Name the "
            "images so (ses and run may be left out), or leave the run out with --runs."
        )
    is_shared = sum(_fits(other, files[0]) for other in runs) > 1
    if len(scans) > 1 or is_shared or _are_numbered_otherwise(run, files[0]):
        raise InputError(
            f"{run.origin}: it is not clear whether {listing(sorted(scans))} is this run's scan. "
            "Name each scan with the session and run that `rtbci export` gives it."
        )
    return files[0]


def _are_numbered_otherwise(run: FmriRun, image: Path) -> bool:
    """rtbci numbers a session's runs, and many labs each task's. Their run 2 is then another."""
    if not run.origin.is_dir():
        return False
    folders = run_folders(run.origin.parent)
    own = {"", run.labels["run"], *(str(number) for number, name, _ in folders if name == run.name)}
    scans = image.parent.glob(f"*_task-{run.labels['task']}_*_bold.nii*")
    return any(entities(scan).get("run", "") not in own for scan in scans)


def _fits(run: FmriRun, file: Path) -> bool:
    return all(run.labels.get(key, value) == value for key, value in entities(file).items())
