"""Which runs a session is to record, given those that its folder already holds."""

import json
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from rtbci.core.sham import Sham
from rtbci.errors import InputError, RtbciError, listing
from rtbci.models import Model
from rtbci.protocol.load import Protocol
from rtbci.protocol.plan import PlannedRun, default_seed, make_plan, pick_runs
from rtbci.recording.contents import read_contents
from rtbci.recording.folders import clean_ids, latest_session, run_folders, session_folder
from rtbci.recording.model_supply import starting_models
from rtbci.recording.reader import JournalReader
from rtbci.recording.tables import rebuild
from rtbci.signals.region_source import SOURCE_FILTERS
from rtbci.study.sessions import StudySession, open_session


@dataclass(frozen=True)
class SessionPlan:
    """What one call of `rtbci run` is to record, for whom, and where."""

    protocol: Protocol
    folder: Path
    participant: str
    session: str
    seed: int
    runs: list[PlannedRun]
    run_names: list[str]  # of `runs`, and of those that a resumed session has done
    models: dict[str, Model]  # to start from
    study: StudySession | None

    @property
    def is_blinded(self) -> bool:
        return self.study is not None and self.study.is_blinded

    def sham_for(self, run: PlannedRun) -> Sham | None:
        return self.study.sham_for(run) if self.study else None


def plan_session(
    protocol: Protocol | None,
    out: Path,
    participant: str,
    session: str | None,
    *,
    names: Sequence[str] | None = None,
    seed: int | None = None,
    model_paths: Mapping[str, Path] | None = None,
    resume: bool = False,
) -> SessionPlan:
    """Plan a session from the arguments of `rtbci run`. A study in `out` has its own protocol."""
    named = session or (latest_session(out, participant) if resume else None)
    if study := open_session(out, participant, named):
        is_other = protocol and protocol.model_dump() != study.protocol.model_dump()
        if is_other or seed not in (None, study.seed):
            raise InputError(
                f"{out} is a study, which has its own protocol and seed for session "
                f"{study.session}. Leave out PROTOCOL and --seed."
            )
        protocol, named, seed = study.protocol, study.session, study.seed
    if protocol is None:
        raise InputError(f"{out} holds no study. Give a PROTOCOL, or a study's folder as --out.")
    participant, session = clean_ids(participant, named or "01")
    folder = session_folder(out, participant, session)
    earlier = [path for _, _, path in run_folders(folder)]
    if earlier and not (names or resume):
        raise InputError(
            f"{folder} already holds {earlier[-1].name}, and nothing is ever overwritten. "
            "Go on with --resume, add runs with --runs, or give another --session."
        )
    journals = _readable([*sorted(folder.glob("between-runs-*.xdf")), *earlier])
    last = journals[-1] if journals else None
    if last and resume:
        _check_unchanged(last, protocol, seed)
    if seed is None:
        seed = last.header.seed if last else default_seed(participant, session)
    plan = make_plan(protocol, study.order_key if study else participant, seed)
    for journal in journals:
        if journal.header.run and not (journal.path.parent / "summary.json").exists():
            with suppress(RtbciError):  # a damaged run must not keep the participant waiting
                rebuild(journal.path)
    runs, known = pick_runs(plan, names), {}
    done: set[str] = set()
    if last and resume:
        owed = [run.name for run in plan] if study else []
        remaining, known = _remaining(journals, owed), _models_after(last)
        runs = runs if names else [run for run in plan if run.name in remaining]
        done = {each.header.run.name for each in journals if each.header.run and _is_done(each)}
    models = starting_models(protocol, runs, model_paths or {}, folder.parent, known)
    to_do = [run.name for run in runs]
    in_all = to_do if names else [run.name for run in plan if run.name in {*done, *to_do}]
    return SessionPlan(protocol, folder, participant, session, seed, runs, in_all, models, study)


def _readable(paths: Sequence[Path]) -> list[JournalReader]:
    """Return the journals in the order they were begun. A kill can leave one without a header."""
    journals = []
    for path in paths:
        with suppress(RtbciError):
            journals.append(JournalReader(path))
    return sorted(journals, key=lambda journal: journal.header.begun)


def _check_unchanged(last: JournalReader, protocol: Protocol, seed: int | None) -> None:
    then, current = last.protocol.model_dump(mode="json"), protocol.model_dump(mode="json")
    if changed := [key for key in current if key != "description" and current[key] != then[key]]:
        raise InputError(
            f"--resume: the protocol's {listing(changed)} changed since {last.path}. "
            "Use the protocol as it was, or record the other runs with --runs and no --resume."
        )
    if seed not in (None, last.header.seed):
        raise InputError(
            f"--resume: the session has the seed {last.header.seed}. Leave out --seed."
        )


def _is_done(journal: JournalReader) -> bool:
    """Whether a run is complete and has trained what it should."""
    run, folder = journal.header.run, journal.path.parent
    try:
        summary = json.loads((folder / "summary.json").read_bytes())
    except (OSError, ValueError):
        return False
    return bool(run and summary["complete"] and all(summary[n]["trained"] for n in run.train))


def _remaining(journals: Sequence[JournalReader], owed: Sequence[str]) -> list[str]:
    """Return the runs that are owed, or that any call set out to record, and are not done."""
    to_do = list(owed)
    for journal in journals:
        header = journal.header
        to_do += [name for name in header.agenda if name not in to_do]
        if header.run and _is_done(journal):
            to_do.remove(header.run.name)
    return to_do


def _models_after(last: JournalReader) -> dict[str, Model]:
    with suppress(RtbciError):
        if _is_done(last):
            return read_contents(last)[1].models
    # Source filters are made anew, as the electrodes may have changed.
    return {name: model for name, model in last.header.models.items() if name != SOURCE_FILTERS}
