"""Which runs a session is to record, given those that its folder already holds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from rtbci.errors import InputError
from rtbci.live.model_supply import starting_models
from rtbci.models import Model
from rtbci.protocol.load import Protocol
from rtbci.protocol.plan import PlannedRun, default_seed, make_plan, pick_runs
from rtbci.recording.folders import clean_ids, run_folders, session_folder
from rtbci.recording.reader import JournalReader


@dataclass(frozen=True)
class Agenda:
    folder: Path
    participant: str
    session: str
    seed: int
    runs: list[PlannedRun]
    models: dict[str, Model]  # to start from


def make_agenda(
    protocol: Protocol,
    out: Path,
    participant: str,
    session: str,
    names: Sequence[str] | None = None,
    seed: int | None = None,
    model_paths: Mapping[str, Path] | None = None,
) -> Agenda:
    participant, session = clean_ids(participant, session)
    folder = session_folder(out, participant, session)
    earlier = [path for _, _, path in run_folders(folder)]
    if earlier and not names:
        raise InputError(
            f"{folder} already holds {earlier[-1].name}, and nothing is ever overwritten. "
            "Give another --session, or add runs to this one with --runs."
        )
    if seed is None:
        seed = JournalReader(earlier[-1]).header.seed if earlier else None
    seed = default_seed(participant, session) if seed is None else seed
    runs = pick_runs(make_plan(protocol, participant, seed), names)
    models = starting_models(protocol, runs, model_paths or {}, folder.parent)
    return Agenda(folder, participant, session, seed, runs, models)
