"""Runs the whole-brain analysis, and writes its maps, its results and its page."""

import dataclasses
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from rtbci.analysis.batch import as_plain
from rtbci.analysis.whole_brain.first_level import participant_maps
from rtbci.analysis.whole_brain.group import group_maps
from rtbci.analysis.whole_brain.maps import ActivationMap, Image, image_of
from rtbci.analysis.whole_brain.options import WholeBrainOptions
from rtbci.analysis.whole_brain.runs import find_fmri_runs
from rtbci.api.results_folder import (
    earlier_files,
    remove_outdated,
    results_header,
    saving_results,
    write_page_files,
)
from rtbci.bids.labels import make_labels
from rtbci.errors import InputError, suggest
from rtbci.messages import Json
from rtbci.progress import progress_bar
from rtbci.recording.folders import make_folder
from rtbci.report.page import Page
from rtbci.report.whole_brain import make_page

NAME = "whole-brain"


def analyse_whole_brain(
    paths: Sequence[Path],
    out: Path,
    options: WholeBrainOptions,
    names: Sequence[str] | None,
    markers: Mapping[str, str],
) -> tuple[Json, Page]:
    outdated = earlier_files(out, NAME)
    notes: list[str] = []
    failures: list[str] = []
    people, phases = defaultdict(list), set[str]()
    for run in find_fmri_runs(paths, names, markers, options, notes, failures):
        people[run.participant].append(run)
        phases.update(phase.name.casefold() for phase in run.phases)
    for task in options.tasks:
        if people and task.casefold() not in phases:
            raise InputError(f"--tasks: no phase is called '{task}'. {suggest(task, phases)}")
    if is_group := len(people) > 1:
        options = dataclasses.replace(options, mni=True)

    maps, participants = [], {}
    with progress_bar("Analysing", len(people)) as bar:
        for participant, runs in people.items():
            own, rows = participant_maps(runs, options, notes, failures)
            maps += own
            if own:
                participants[participant] = {"runs": rows, "maps": [m.summary() for m in own]}
            bar.advance(1)
    if not maps:
        raise InputError("\n".join([*failures, *notes]))
    group = group_maps(maps, options, failures) if is_group else []
    results = as_plain(
        {
            **results_header(NAME),
            "options": dataclasses.asdict(options),
            "participants": participants,
            "group": [each.summary() for each in group],
            "notes": list(dict.fromkeys(notes)),
            "failures": failures,
            "files": [],
        }
    )
    make_folder(out)
    with saving_results(results, out):
        remove_outdated(outdated)
        for name, image in _images([*maps, *group]):
            results["files"].append(name)
            image.to_filename(out / name)
        page, files = write_page_files(lambda: make_page(results, group or maps), out)
        results["files"] += files
    return results, page


def _images(maps: Sequence[ActivationMap]) -> Iterator[tuple[str, Image]]:
    subjects = make_labels(each.participant for each in maps if each.participant)
    runs, tasks = make_labels(each.run for each in maps), make_labels(each.task for each in maps)
    for each in maps:
        whose = f"sub-{subjects[each.participant]}" if each.participant else "group"
        stem = f"{whose}_task-{runs[each.run]}_contrast-{tasks[each.task]}"
        values = {"effect": each.effect}
        if each.is_tested:
            values |= {each.letter: each.statistic, "thresholded": each.thresholded}
        for ending, voxels in values.items():
            yield f"{stem}_{ending}.nii.gz", image_of(voxels, each.affine)
