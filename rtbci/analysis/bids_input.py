"""Gives a run the phases and ROI values of its BIDS data set, and participants their groups."""

import logging
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from rtbci.analysis.runs import LoadedPhase, LoadedRun, RoiSeries
from rtbci.errors import InputError, listing
from rtbci.files.bids.layout import entity, files_like
from rtbci.files.bids.rois import exported_rois
from rtbci.files.bids.sidecars import Event, Sidecars
from rtbci.files.bids.tables import keyword, read_table

_NOT_VARIED = {
    "onset", "duration", "trial_type", "value", "sample", "event_kind", "trial", "detail",
}  # fmt: skip


def groups(folder: Path) -> dict[str, str]:
    """Return each subject's `group`, where participants.tsv has one."""
    if not (tables := files_like(folder, "participants.tsv")):
        return {}
    try:
        rows = [row.cells for row in read_table(tables[0], "participant_id").rows]
    except InputError as error:
        logging.getLogger("rtbci").warning(
            f"{error} Until that is mended, the participants are analysed without their groups."
        )
        return {}
    named = {row.get("participant_id", "").removeprefix("sub-"): row.get("group") for row in rows}
    # `Sham` and `sham` are one group, spelled as most rows have it.
    spellings = Counter(filter(None, named.values())).most_common()
    usual = {keyword(group): group for group, _ in reversed(spellings)}
    return {subject: usual[keyword(group)] for subject, group in named.items() if group}


def completed(run: LoadedRun, path: Path, sidecars: Sidecars) -> LoadedRun:
    """Return the run with its BIDS names and ROI values, less what the events mark as bad."""
    for event in sidecars.events:
        if event.kind == "bad":
            first, stop = event.onset * run.rate, (event.onset + event.duration) * run.rate
            run.eeg[:, max(0, round(first)) : max(0, round(stop))] = np.nan
    notes = run.notes + sidecars.notes
    if sidecars.bad_channels:
        notes += (f"{run.origin}: left out {listing(sidecars.bad_channels)}, as marked bad.",)
    rois = {name: RoiSeries(*each) for name, each in exported_rois(path).items()}
    name, session = entity(path, "task") or run.name, entity(path, "ses")
    return replace(run, name=name, session=session, rois=rois, notes=notes)


def phases_of(events: Sequence[Event], run_seconds: float) -> Iterator[LoadedPhase]:
    """Yield the events as phases. One without a duration lasts until the next."""
    phases = [event for event in events if event.kind == "phase"]
    ends = [*(event.onset for event in phases[1:]), run_seconds]
    for event, end in zip(phases, ends, strict=False):
        values = {key: value for key, value in event.cells.items() if key not in _NOT_VARIED}
        yield LoadedPhase(event.name, event.onset, event.duration or end - event.onset, values)
