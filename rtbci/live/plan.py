"""Which runs a session is to record, given those that its folder already holds."""

import json
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass, replace
from pathlib import Path

from rtbci.config.shipped import shipped_folder
from rtbci.core.sham import Sham
from rtbci.errors import InputError, RtbciError, listing
from rtbci.messages import Json
from rtbci.models import Model
from rtbci.protocol.baselines import baseline_runs
from rtbci.protocol.checks import columns_around_feedback
from rtbci.protocol.load import Protocol, load_protocol
from rtbci.protocol.plan import PlannedRun, default_seed, make_plan, pick_runs
from rtbci.protocol.words import check_language, languages_of, untranslated, words_of
from rtbci.recording.contents import read_contents
from rtbci.recording.folders import clean_ids, participant_folder, run_folders, session_folder
from rtbci.recording.lock import SessionLock
from rtbci.recording.model_files import owner_of_model
from rtbci.recording.model_supply import less_baselines_on, starting_models
from rtbci.recording.order import highest_orders, latest_session, session_journals
from rtbci.recording.ownership import is_misfiled, misfiled_warning
from rtbci.recording.parameter_supply import starting_parameters
from rtbci.recording.reader import JOURNAL_NAME, JournalFile, JournalReader
from rtbci.recording.rescue import bring_back, find_rescued
from rtbci.recording.summary import missing_answers
from rtbci.recording.tables import rebuild
from rtbci.scenes import Words
from rtbci.signals.region_source import SOURCE_FILTERS
from rtbci.study.sessions import StudySession, open_session


@dataclass(frozen=True)
class SessionPlan:
    """What one call of `rtbci run` is to record, for whom, and where.

    It holds the lock of the session's folder until it is closed.
    """

    protocol: Protocol
    folder: Path
    participant: str
    session: str
    seed: int
    runs: list[PlannedRun]
    run_names: list[str]  # of `runs`, and of those that a resumed session has done
    models: dict[str, Model]  # to start from
    study: StudySession | None
    highest_order: float  # among the participant's journals so far
    warnings: list[str]  # about what the folder holds already
    run_warnings: list[str]  # about the runs to come, whose journals keep them
    lock: SessionLock
    language: str  # the participant's

    def close(self) -> None:
        self.lock.close()

    @property
    def words(self) -> Words:
        return words_of(self.protocol, self.language)

    @property
    def is_blinded(self) -> bool:
        return self.study is not None and self.study.is_blinded

    @property
    def hidden_columns(self) -> list[str]:
        """The signals that the operator must not watch while they see what the rules decide."""
        is_telling = bool(self.protocol.outcomes or self.protocol.outputs)
        if not (self.study and self.study.has_sham and self.is_blinded and is_telling):
            return []
        return columns_around_feedback(self.protocol)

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
    parameters: Mapping[str, str] | None = None,
    language: str | None = None,
) -> SessionPlan:
    """Plan a session from the arguments of `rtbci run`. A study in `out` has its own protocol."""
    named = session or (latest_session(participant_folder(out, participant)) if resume else None)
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
    if language is not None:
        check_language(protocol, language, "--language")
    participant, session = clean_ids(participant, named or "01")
    folder = session_folder(out, participant, session)
    with ExitStack() as on_failure:
        lock = on_failure.enter_context(closing(SessionLock(folder)))
        warnings = _misfiled(folder, participant, session)
        if (earlier := run_folders(folder)) and not (names or resume):
            refusal = (
                f"{folder} already holds {earlier[-1][2].name}, and nothing is ever overwritten. "
                "Go on with --resume, add runs with --runs, or give another --session."
            )
            raise InputError(" ".join([refusal, *warnings]))
        journals = _own_journals(folder)
        last = journals[-1] if journals else None
        if last and resume:
            if _is_updated(last, protocol):
                protocol = load_protocol(last.header.protocol)
                warnings.append(
                    f"The shipped {protocol.name} is not the one that this session began with. "
                    "The session goes on with the one that it recorded."
                )
            _check_unchanged(last, protocol, seed)
        if language is None:  # a session goes on in the language that it began in
            before = last.header.language if last else ""
            language = before if before in languages_of(protocol) else protocol.language
        if seed is None:
            seed = last.header.seed if last else default_seed(participant, session)
        warnings += [warning for journal in journals for warning in _mend(journal.path)]
        protocol, changed = starting_parameters(protocol, parameters or {}, folder.parent)
        warnings += untranslated(protocol, language)
        study = study and replace(study, protocol=protocol)
        plan = make_plan(protocol, study.order_key if study else participant, seed)
        journals = _own_journals(folder)  # a rescued one has grown
        readable = {journal.path.parent for journal in session_journals(folder)}
        warnings += [
            f"{path} has no {JOURNAL_NAME} that can be read, and so does not count as recorded. "
            "If you have a backup, stop and restore it."
            for _, _, path in earlier
            if path not in readable and _summary_in(path)
        ]
        runs, known = pick_runs(plan, names), {}
        done: set[str] = set()
        if journals and resume:
            owed = [run.name for run in plan] if study else []
            remaining, known = _remaining(journals, owed), _models_after(journals[-1])
            runs = runs if names else [run for run in plan if run.name in remaining]
            done = {each.header.run.name for each in journals if each.header.run and _is_done(each)}
        else:
            known = _todays_baselines(protocol, journals)
        models = starting_models(protocol, runs, model_paths or {}, folder.parent, known)
        to_do = [run.name for run in runs]
        planned = SessionPlan(
            protocol=protocol,
            folder=folder,
            participant=participant,
            session=session,
            seed=seed,
            runs=runs,
            run_names=to_do if names else [r.name for r in plan if r.name in {*done, *to_do}],
            models=models,
            study=study,
            highest_order=max(highest_orders(folder.parent).values(), default=0.0),
            warnings=warnings,
            run_warnings=[*_foreign_models(model_paths or {}, participant), *changed],
            lock=lock,
            language=language,
        )
        on_failure.pop_all()
    return planned


def _own_journals(folder: Path) -> list[JournalReader]:
    """Return the journals that were recorded as this session, in the order they were begun."""
    journals = []
    for each in session_journals(folder):
        with suppress(RtbciError):
            if not is_misfiled(each.path, each.header):
                journals.append(JournalReader(each.path))
    return journals


def _misfiled(folder: Path, participant: str, session: str) -> list[str]:
    """Warn of other runs in this participant's folder, and of this session's runs elsewhere."""
    warnings = []
    for other in sorted(
        {*folder.parent.glob("ses-*"), *folder.parents[1].glob(f"*/{folder.name}")}
    ):
        for journal in session_journals(other):
            header = journal.header
            is_ours = (header.participant, header.session) == (participant, session)
            if (is_ours or other.parent == folder.parent) and is_misfiled(journal.path, header):
                warnings += [misfiled_warning(journal.path, header)] if header.run else []
    return list(dict.fromkeys(warnings))


def _mend(journal: Path) -> list[str]:
    """Finish what a kill or a full disk left undone. Return what the operator should know."""
    copy = find_rescued(journal)
    warnings = [bring_back(copy, journal)] if copy else []
    if journal.name != JOURNAL_NAME:
        return warnings
    summary = _summary_in(journal.parent)
    was_open = summary and summary["run"].get("journal_closed") is False
    try:
        if copy or not summary or (was_open and JournalFile(journal).ending() == "closed"):
            summary = rebuild(journal).summary
    except RtbciError as error:  # a damaged run must not keep the participant waiting
        warnings.append(str(error))
    return warnings + (missing_answers(journal.parent, summary) if summary else [])


def _foreign_models(paths: Mapping[str, Path], participant: str) -> list[str]:
    owners = {name: owner_of_model(path, name) for name, path in paths.items()}
    return [
        f"--model: '{name}' comes from participant {owner}, and this is participant {participant}. "
        f"If that is not meant, stop, and give another folder than {paths[name]}."
        for name, owner in owners.items()
        if owner and owner.casefold() != participant.casefold()
    ]


def _changed_keys(last: JournalReader, protocol: Protocol) -> list[str]:
    then, current = last.protocol.model_dump(mode="json"), protocol.model_dump(mode="json")
    keys = (key for key in current | then if key not in ("description", "language", "words"))
    return [key for key in keys if current.get(key) != then.get(key)]


def _is_updated(last: JournalReader, protocol: Protocol) -> bool:
    """An update of rtbci replaces its shipped protocols, and the user cannot put one back."""
    is_shipped = protocol.folder.resolve() == shipped_folder("protocols").resolve()
    is_namesake = is_shipped and protocol.name == last.protocol.name
    return is_namesake and bool(_changed_keys(last, protocol))


def _check_unchanged(last: JournalReader, protocol: Protocol, seed: int | None) -> None:
    if changed := _changed_keys(last, protocol):
        raise InputError(
            f"--resume: the protocol's {listing(changed)} changed since {last.path}. "
            "Use the protocol as it was, or record the other runs with --runs and no --resume."
        )
    if seed not in (None, last.header.seed):
        raise InputError(
            f"--resume: the session has the seed {last.header.seed}. Leave out --seed."
        )


def _summary_in(folder: Path) -> Json | None:
    try:
        summary: Json = json.loads((folder / "summary.json").read_bytes())
        return summary if {"complete", "run"} <= set(summary) else None
    except (OSError, ValueError, TypeError):
        return None


def _is_done(journal: JournalReader) -> bool:
    """Whether a run is complete and has trained what it should."""
    run, summary = journal.header.run, _summary_in(journal.path.parent)
    return bool(
        run and summary and summary["complete"] and all(summary[n]["trained"] for n in run.train)
    )


def _remaining(journals: Sequence[JournalReader], owed: Sequence[str]) -> list[str]:
    """Return the runs that are owed, or that any call set out to record, and are not done."""
    to_do = list(owed)
    for journal in journals:
        header = journal.header
        to_do += [name for name in header.agenda if name not in to_do]
        if header.run and _is_done(journal):
            to_do.remove(header.run.name)
    return to_do


def _todays_baselines(protocol: Protocol, journals: Sequence[JournalReader]) -> dict[str, Model]:
    """Each run hands the baselines on, so the session's last journal of this protocol has them."""
    own = [each for each in journals if each.header.protocol["name"] == protocol.name]
    if not (own and (names := baseline_runs(protocol))):
        return {}
    return {name: model for name, model in _models_after(own[-1]).items() if name in names}


def _models_after(last: JournalReader) -> dict[str, Model]:
    with suppress(RtbciError):
        if _is_done(last):
            trained = last.header.run.train if last.header.run else ()
            return less_baselines_on(last.protocol, read_contents(last)[1].models, trained)
    # Source filters are made anew, as the electrodes may have changed.
    return {name: model for name, model in last.header.models.items() if name != SOURCE_FILTERS}
