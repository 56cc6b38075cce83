"""One participant's activation, for each task phase and run."""

from collections.abc import Sequence

import numpy as np

from rtbci.analysis.activation import csp, laterality, maps
from rtbci.analysis.activation.blocks import (
    SHORTEST_BOLD_SECONDS,
    TaskBlock,
    find_blocks,
    find_tasks,
)
from rtbci.analysis.activation.bold import roi_measures
from rtbci.analysis.activation.feedback import find_roles
from rtbci.analysis.activation.measures import describe, estimate, in_order, over_blocks
from rtbci.analysis.activation.motion import without_motion
from rtbci.analysis.activation.options import ActivationOptions
from rtbci.analysis.activation.peak import peak_measures, read_scans
from rtbci.analysis.activation.verdicts import add_verdicts
from rtbci.analysis.runs import LoadedRun, with_common_channels
from rtbci.errors import InputError, listing
from rtbci.messages import Json
from rtbci.montage.positions import standard_name


def analyse(runs: Sequence[LoadedRun], options: ActivationOptions) -> Json:
    """Return every measure of activation for one participant's runs, by task.

    `batch` calls this, in a worker process if there are several participants. A measure that the
    data do not allow is left out, with the reason under `notes`.
    """
    runs = with_common_channels(runs)
    if options.band[1] >= runs[0].rate / 2:
        raise InputError(
            f"--band: {runs[0].origin} is analysed at {runs[0].rate:g} Hz, and so is usable only "
            f"below {runs[0].rate / 2:g} Hz. Lower the band."
        )
    names = find_tasks(runs, options)
    if not options.keep_motion:
        runs = [without_motion(run, options.motion, options.rest) for run in runs]
    analysis = _ParticipantAnalysis(runs, options)
    roles = find_roles(runs, options, analysis.notes)
    tasks = {name: found for name in names if (found := analysis.of_task(name))}
    notes = [*(note for run in runs for note in run.notes), *analysis.notes]
    if not tasks:
        raise InputError(
            f"{runs[0].origin}: too few usable blocks of rest and then {listing(names)}. "
            + " ".join([*dict.fromkeys(notes), "Check --markers, or give more runs."])
        )
    add_verdicts(tasks)
    return {
        "tasks": tasks,
        "run_names": [run.name for run in runs],
        "run_roles": roles,
        "csp_channels": analysis.limited[0].labels,
        "laterality_channels": analysis.derivations,
        "volumes_read": [str(scan.folder.resolve()) for scan in analysis.scans.values()],
        "notes": list(dict.fromkeys(notes)),
    }


class _ParticipantAnalysis:
    """Filters the EEG and reads the volumes once, and then gives the results of each task."""

    def __init__(self, runs: Sequence[LoadedRun], options: ActivationOptions) -> None:
        self._runs, self._options = runs, options
        rows = csp.choose_channels(runs[0].labels)
        self.limited = [csp.band_limited(run, rows, options.band) for run in runs]
        self.derivations = laterality.choose_derivations(runs[0].labels)
        self._has_maps = runs[0].rate > 2 * maps.HIGHEST_HZ
        self.notes = self._montage_notes()
        self.scans = read_scans(runs, options, self.notes)
        self._powers = [
            laterality.band_powers(run, self.derivations, options.band)
            for run in runs
            if self.derivations
        ]
        self._courses = [
            laterality.eeg_laterality(run, powers, options.rest)
            for run, powers in zip(runs, self._powers, strict=False)
        ]

    def of_task(self, task: str) -> Json | None:
        runs, rest, notes = self._runs, self._options.rest, self.notes
        blocks = [find_blocks(run, task, rest, notes) for run in runs]
        values = [
            roi_measures(run, own, rest, notes) for run, own in zip(runs, blocks, strict=True)
        ]
        for index, course in enumerate(self._courses):
            values[index]["eeg_laterality"] = laterality.steady_means(course, blocks[index])
        if erd := csp.csp_erd(self.limited, blocks):
            for own, held_out, fitted in zip(
                values, erd.erd_db, erd.in_sample_percent, strict=True
            ):
                own |= {"erd": held_out.tolist(), "erd_in_sample": fitted.tolist()}
        else:
            notes.append(
                f"ERD through CSP is left out for '{task}': it needs {csp.LEAST_BLOCKS} "
                "blocks without a gap."
            )
        peak, at_peak = peak_measures(runs, self.scans, blocks, notes)
        for index, measures in at_peak.items():
            values[index] |= measures
        entries = [self._of_run(i, task, own, values[i]) for i, own in enumerate(blocks) if own]
        if not (keys := in_order(key for entry in entries for key in entry["measures"])):
            return None
        pooled = {k: over_blocks(k, (v for own in values for v in own.get(k, ()))) for k in keys}
        if "eeg_laterality" in pooled:
            by_run = list(map(laterality.above_shifted, self._powers, blocks))
            pooled["eeg_laterality"]["above_shifted"] = estimate(v for own in by_run for v in own)
            for entry in entries:
                if own := entry["measures"].get("eeg_laterality"):
                    own["above_shifted"] = estimate(by_run[entry["order"] - 1])
        each_map = [entry["maps"] for entry in entries]
        return {
            "blocks": sum(map(len, blocks)),
            "measures": pooled,
            "csp": erd and {"p": erd.p, "direction": "drop" if erd.is_drop else "rise"},
            "peak": peak,
            "maps": maps.average(each_map, [each["count"] if each else 0 for each in each_map]),
            "runs": entries,
        }

    def _of_run(
        self, index: int, task: str, blocks: list[TaskBlock], values: dict[str, list[float]]
    ) -> Json:
        run = self._runs[index]
        lost: dict[int, list[str]] = {}
        for key in in_order(values):
            if count := int(np.isnan(values[key]).sum()):
                lost.setdefault(count, []).append(describe(key).title)
        self.notes += [
            f"{run.origin}: {count} of {len(blocks)} '{task}' blocks give no {listing(titles)}. "
            f"They lack data or, for BOLD, are shorter than {SHORTEST_BOLD_SECONDS:g} s."
            for count, titles in lost.items()
        ]
        estimates = {key: over_blocks(key, values[key]) for key in in_order(values)}
        return {
            "name": run.name,
            "session": run.session,
            "order": index + 1,
            "measures": {key: each for key, each in estimates.items() if each["n"]},
            "maps": maps.make_maps(run, blocks, self._options.band) if self._has_maps else None,
        }

    def _montage_notes(self) -> list[str]:
        labels, used, notes = self._runs[0].labels, self.limited[0].labels, []
        if set(map(standard_name, used)) != set(csp.MOTOR_CHANNELS):
            notes.append(
                f"The paper's 18 motor channels are not all there: CSP uses {listing(used)}."
            )
        if self.derivations is None:
            notes.append("EEG laterality is left out: it needs a pair such as C3 and C4.")
        elif self.derivations != laterality.DERIVATIONS[0]:
            left, right = (" − ".join(side) for side in self.derivations)
            notes.append(
                f"EEG laterality uses {left} and {right}, as one of the paper's FC1, CP1, FC2 and "
                "CP2 is missing."
            )
        unplaced = [label for label in labels if not standard_name(label)]
        if not self._has_maps:
            notes.append(f"The maps are left out: they need over {2 * maps.HIGHEST_HZ} samples/s.")
        elif len(labels) - len(unplaced) < maps.LEAST_FOR_SCALP:
            notes.append(
                f"Scalp maps are left out: they need {maps.LEAST_FOR_SCALP} channels with names "
                "of the 10-5 system."
            )
        elif unplaced:
            notes.append(f"Scalp maps leave out {listing(unplaced)}, whose positions are unknown.")
        return notes
