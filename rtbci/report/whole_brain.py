"""The page of `rtbci analyse whole-brain`."""

import warnings
from collections.abc import Sequence
from importlib.metadata import version

import numpy as np
from nilearn.image import resample_img
from nilearn.plotting import plot_glass_brain, plot_stat_map

from rtbci.analysis.whole_brain.first_level import HIGH_PASS_SECONDS
from rtbci.analysis.whole_brain.group import LEAST_PARTICIPANTS
from rtbci.analysis.whole_brain.maps import LEAST_CLUSTER, ActivationMap, image_of
from rtbci.messages import Json
from rtbci.report.page import Chart, Page, Section, Table
from rtbci.report.style import new_figure
from rtbci.scanner.localizer import JOLT_MM
from rtbci.wording import counted, show

_CLUSTER_COLUMNS = ("x (mm)", "y (mm)", "z (mm)", "voxels", "change at the peak (%)")
_LIBERAL = (
    "One participant's map rests on a simple model of the noise, and shows false clusters more "
    "often than 5 times in 100. Trust a cluster that another run shows too."
)
_CAUTION = (
    "Each map is corrected by itself. That one shows more than another is no test of their "
    "difference, and the change at a peak is inflated by its having been picked."
)


def make_page(results: Json, maps: Sequence[ActivationMap]) -> Page:
    """`maps` are those to draw: the group's, or else the one participant's."""
    people = results["participants"]
    findings = [_finding(each, results["options"]["rest"]) for each in maps]
    if any(each.participant and each.clusters() for each in maps):
        findings.append(_LIBERAL)
    if failed := len(results["failures"]):
        findings.append(f"{counted(failed, 'input')} could not be used: see “Left out”.")
    left_out = [*results["failures"], *results["notes"]]
    who = counted(len(people), "participant") if len(people) > 1 else f"Participant {min(people)}"
    return Page(
        "Whole-brain activation",
        who,
        findings,
        [
            *(_map_section(each, number) for number, each in enumerate(maps, 1)),
            Section("Runs", [_runs(people), *([_individuals(people)] if len(people) > 1 else [])]),
            Section("Method", [_method(results), _CAUTION]),
            Section("Left out", [left_out] if left_out else []),
        ],
    )


def _finding(found: ActivationMap, rest: str) -> str:
    subject = f"In run {found.run}, {found.task}"
    if not found.is_tested:
        return (
            f"{subject} cannot be tested in the group: it has {counted(found.count, 'participant')}"
            f", and {LEAST_PARTICIPANTS} are needed."
        )
    if not (clusters := found.clusters()):
        return (
            f"{subject} is nowhere above {rest} after the correction. A weak effect may be there."
        )
    place = ", ".join(show(float(round(each))) for each in clusters[0]["ras_mm"])
    return (
        f"{subject} is above {rest} in {counted(len(clusters), 'cluster')}, corrected for the "
        f"whole brain. The peak is at ({place}) mm in {found.space} space, with {found.letter} = "
        f"{clusters[0]['peak']:.1f}."
    )


def _map_section(found: ActivationMap, number: int) -> Section:
    title, clusters = f"{found.run}: {found.task}", found.clusters()
    if not found.is_tested:
        return Section(title, [])
    test = (
        f"{found.letter} > {found.threshold:.2f} in clusters of {LEAST_CLUSTER} or more, of "
        f"{found.brain.sum():,} voxels tested. From "
        f"{counted(found.count, 'run' if found.participant else 'participant')}."
    )
    if not clusters:
        return Section(title, [f"Nothing has {test}"])
    columns = (f"peak {found.letter}", *_CLUSTER_COLUMNS)
    rows = [
        (each["peak"], *each["ras_mm"], each["voxels"], each["percent_change"]) for each in clusters
    ]
    figure, ((axes,),) = new_figure(height=3.2)
    figure.set_layout_engine("none")  # nilearn places its own axes
    axes.set_position((0.01, 0.03, 0.93, 0.94))
    image = image_of(found.thresholded, found.affine)
    style = {"axes": axes, "figure": figure, "cmap": "autumn", "colorbar": True}
    style |= {"vmin": found.threshold, "vmax": clusters[0]["peak"], "threshold": found.threshold}
    with warnings.catch_warnings(action="ignore"):  # about resampling tilted slices
        if found.background is None:
            plot_glass_brain(
                image, display_mode="lyrz", resampling_interpolation="nearest", **style
            )
            view = "Seen through the MNI template"
        else:
            head = image_of(found.background * found.brain, found.affine)
            plot_stat_map(
                image,
                resample_img(head, np.diag([2.0] * 3), interpolation="linear"),  # untilted
                cut_coords=clusters[0]["ras_mm"],
                draw_cross=False,
                black_bg=False,
                dim=0,
                resampling_interpolation="nearest",
                **style,
            )
            view = "Cut at the peak, on the mean volume"
    chart = Chart(f"map-{number}", f"{view}: {test}", figure, columns, rows)
    caption = f"The clusters and their peaks, in {found.space} space (RAS)."
    return Section(title, [chart, Table(f"clusters-{number}", caption, columns, rows)])


def _runs(people: Json) -> Table:
    rows = [
        (who, run["run"], run["skipped"], run["volumes"], run["left_out"])
        for who, own in people.items()
        for run in own["runs"]
    ]
    caption = f"Volumes are left out if they are missing, or moved by more than {JOLT_MM:g} mm."
    columns = ("participant", "run", "dummies skipped", "volumes", "left out")
    return Table("runs", caption, columns, rows)


def _individuals(people: Json) -> Table:
    rows = []
    for who, own in people.items():
        for each in own["maps"]:
            clusters = each["clusters"]
            peak = (clusters[0]["peak"], *clusters[0]["ras_mm"]) if clusters else (None,) * 4
            rows.append((who, each["run"], each["task"], len(clusters), *peak))
    columns = ("participant", "run", "task", "clusters", "peak z", *_CLUSTER_COLUMNS[:3])
    return Table("participants", f"Each participant's own map. {_LIBERAL}", columns, rows)


def _method(results: Json) -> str:
    options = results["options"]
    images = "The volumes were realigned, and corrected for slice times where headers gave them."
    if options["fmriprep"]:
        images = "The volumes were preprocessed by fMRIPrep."
    elif options["mni"]:
        images += " An affine registration of a functional volume brought the maps to MNI space."
    smoothing = f"smoothed by {options['smoothing']:g} mm" if options["smoothing"] else "unsmoothed"
    group = (
        " The participants' effects entered a one-sample t-test, in which any arms are pooled. Its "
        f"family-wise error was held by the highest t in {options['permutations']:,} sign flips."
    )
    return (
        f"After Perronnet et al. (2017), with nilearn {version('nilearn')}. {images} Each run, "
        f"{smoothing}, was fitted with SPM's canonical response and its two derivatives for every "
        f"phase but {options['rest']}, a high-pass at {HIGH_PASS_SECONDS:g} s, six motion "
        "parameters, a regressor for each volume left out, and AR(1) noise. Runs of one name were "
        "joined as fixed effects. A participant's map has Bonferroni's correction."
        f"{group if results['group'] else ''} Tests are one-sided, at a corrected p < 0.05, in "
        f"clusters of more than {LEAST_CLUSTER - 1} voxels."
    )
