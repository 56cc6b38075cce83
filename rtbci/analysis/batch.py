"""Runs one analysis on many participants in parallel, and caches each participant's result.

`rtbci.api.analysing` calls `analyse_all`. Participants go to joblib's worker processes, or to a
dask cluster with `--cluster`. Each worker runs `attempt`.
"""

import hashlib
import json
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass, fields
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import msgspec
from joblib import Parallel, cpu_count, delayed, parallel_config

from rtbci.analysis.cohort import ParticipantFiles
from rtbci.analysis.files_read import Stamps, are_unchanged, noting_files, stamp
from rtbci.analysis.loading import ReadOptions, load_run
from rtbci.analysis.runs import LoadedRun, without_copies
from rtbci.errors import InputError, RtbciError, require_extra
from rtbci.files.bids.layout import sidecars_of
from rtbci.messages import Json
from rtbci.recording.atomic import write_whole
from rtbci.recording.environment import one_blas_thread

Analyse = Callable[[Sequence[LoadedRun], Any], Json]

CONNECT_SECONDS = 10


@dataclass(frozen=True)
class AnalysisJob:
    """What a worker needs besides a participant's files. It is pickled on its way there."""

    analyse: Analyse
    options: Any  # the analysis's own dataclass
    reading: ReadOptions


class Attempt(msgspec.Struct):
    """One participant's result, if there is one, and why files or the whole were left out."""

    result: Json | None
    failures: list[str]
    files_read: Stamps = {}


def analyse_all(
    work: AnalysisJob,
    people: Sequence[ParticipantFiles],
    cache_folder: Path,
    jobs: int | None,
    cluster: str | None,
) -> Iterator[tuple[ParticipantFiles, Attempt]]:
    """Yield each participant's attempt, the cached ones first."""
    to_do = []
    for person in people:
        key = cache_key(work.analyse.__module__, work.options, work.reading, person.files)
        path = cache_folder / f"{key}.json"
        if cached := _cached(path):
            yield person, cached
        else:
            to_do.append((person, path))
    if not to_do:
        return
    with ExitStack() as cleanup:
        attempts = _attempts(work, [person for person, _ in to_do], jobs, cluster, cleanup)
        for (person, path), finished in zip(to_do, attempts, strict=True):
            if not finished.failures:  # their cause may pass, such as a drive that is not mounted
                with suppress(OSError, UnicodeError):
                    cache_folder.mkdir(parents=True, exist_ok=True)
                    write_whole(path, msgspec.json.encode(finished))
            yield person, finished


def _cached(path: Path) -> Attempt | None:
    try:
        kept = msgspec.json.decode(path.read_bytes(), type=Attempt)
    except (OSError, msgspec.DecodeError):
        return None
    return kept if are_unchanged(kept.files_read) else None


def attempt(work: AnalysisJob, files: Sequence[Path]) -> Attempt:
    """Load and analyse one participant's files. Errors are returned, so that the others go on."""
    runs, failures = [], []
    # With one thread, the result does not depend on how many workers there are.
    with one_blas_thread(), noting_files() as files_read:
        for file in files:
            try:
                runs.append(load_run(file, work.reading))
            except (RtbciError, OSError, MemoryError) as error:
                failures.append(
                    str(error)
                    or f"{file}: it does not fit in memory. Close other programs, or lower --jobs."
                )
        if not (runs := without_copies(runs)):
            return Attempt(None, failures)
        try:
            result = work.analyse(runs, work.options)
        except RtbciError as error:
            return Attempt(None, [*failures, str(error)])
        except Exception as error:  # nor must a fault of ours cost the others their results
            text = (
                f"{runs[0].origin}: unexpected {type(error).__name__}: {error}. Please report it."
            )
            return Attempt(None, [*failures, text])
    notes = [*(note for run in runs for note in run.notes), *result.get("notes", ())]
    result |= {"runs_read": [run.origin for run in runs], "notes": list(dict.fromkeys(notes))}
    return Attempt(as_plain(result), failures, files_read)


def as_plain(result: Json) -> Json:
    """Return what JSON makes of it: lists for arrays and tuples, and None for NaN."""

    def convert(value: Any) -> Any:
        return str(value) if isinstance(value, Path) else value.tolist()

    plain: Json = msgspec.json.decode(msgspec.json.encode(result, enc_hook=convert))
    return plain


def cache_key(analysis: str, options: Any, reading: ReadOptions, files: Sequence[Path]) -> str:
    """Return the name of a participant's cached result.

    It is a hash of the options, the sizes and times of the files given and of their companions,
    rtbci's code, and the versions of the numerical libraries. The result lists what else was read.
    """
    values = [getattr(options, each.name) for each in fields(options)]
    paths = [*files, *(value for value in values if isinstance(value, Path))]
    stamps = [(str(file), stamp(file)) for path in paths for file in _with_companions(path)]
    what = [analysis, repr(options), repr(reading), stamps, _code_version()]
    return hashlib.sha256(json.dumps(what).encode()).hexdigest()[:32]


def _with_companions(path: Path) -> list[Path]:
    """Return the files that count if they are there: a folder's, or a file's sidecars."""
    if path.is_dir():
        return sorted(file for file in path.rglob("*") if file.is_file())
    stem = path.stem.removesuffix("_eeg")
    beside = path.parent.iterdir() if path.parent.is_dir() else ()
    sidecars = sorted(file for file in beside if file.name.startswith(stem) and file.is_file())
    atlas_transform = path.parent / "transforms" / "talairach.xfm"
    return [*sidecars, *sidecars_of(path), atlas_transform]


@cache
def _code_version() -> str:
    digest = hashlib.sha256()
    for source in sorted(Path(__file__).parents[1].rglob("*.py")):
        digest.update(source.read_bytes())
    return " ".join([digest.hexdigest(), *map(version, ("mne", "numpy", "scikit-learn", "scipy"))])


def _attempts(
    work: AnalysisJob,
    people: list[ParticipantFiles],
    jobs: int | None,
    cluster: str | None,
    cleanup: ExitStack,
) -> Iterator[Attempt]:
    if cluster is None:
        workers = min(jobs or cpu_count(), len(people))
        calls = (delayed(attempt)(work, person.files) for person in people)
        with parallel_config("loky", inner_max_num_threads=1):
            yield from Parallel(workers, return_as="generator")(calls)
        return
    client = _connect(cluster, min(jobs or cpu_count(), len(people)), cleanup)
    files = [[file.resolve() for file in person.files] for person in people]
    futures = [client.submit(attempt, work, each, pure=False) for each in files]
    for person, future in zip(people, futures, strict=True):
        try:
            yield future.result()
        except Exception as error:  # a worker has died, or lacks rtbci
            yield Attempt(None, [f"{person.files[0]}: the cluster failed ({error}). See its log."])


def _connect(cluster: str, workers: int, cleanup: ExitStack) -> Any:
    """Return a client of the dask scheduler at this address. `local` starts one here."""
    require_extra("distributed", "cluster", "--cluster")
    from distributed import Client, LocalCluster

    scheduler: Any = cluster
    if cluster == "local":
        scheduler = LocalCluster(
            n_workers=workers, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
        )
        cleanup.enter_context(scheduler)
    try:
        return cleanup.enter_context(closing(Client(scheduler, timeout=CONNECT_SECONDS)))
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(
            f"--cluster: no dask scheduler answers at '{cluster[:80]}'. "
            "Give its address, like tcp://127.0.0.1:8786, or `local`."
        ) from error
