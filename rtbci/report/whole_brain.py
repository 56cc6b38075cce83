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
_NO_TEST = (
    "One participant's map is no test of significance. Its model of the noise is too simple, so "
    "false clusters pass the threshold well over 5 times in 100. Take a cluster as a candidate, "
    "and see whether another run shows it too."
)
_CAUTION = (
    "Each map has its own threshold. That one shows more than another is no test of their "
    "difference, and the change at a peak is inflated by its having been picked."
)


def make_page(results: Json, maps: Sequence[ActivationMap]) -> Page:
    """`maps` are those to draw: the group's, or else the one participant's."""
    people = results["participants"]
    findings = [_finding(each, results["options"]["rest"]) for each in maps]
    if any(each.participant and each.clusters() for each in maps):
        findings.append(_NO_TEST)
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
        return f"{subject} against {rest} shows no cluster. A weak effect may still be there."
    place = ", ".join(show(float(round(each))) for each in clusters[0]["ras_mm"])
    if found.participant:
        claim = f"against {rest} shows {counted(len(clusters), 'candidate cluster')}"
    else:
        claim = (
            f"is above {rest} in {counted(len(clusters), 'cluster')}, at p < 0.05 corrected for "
            "the whole brain"
        )
    return (
        f"{subject} {claim}. The peak is at ({place}) mm in {found.space} space, with "
        f"{found.letter} = {clusters[0]['peak']:.1f}."
    )


def _map_section(found: ActivationMap, number: int) -> Section:
    title, clusters = f"{found.run}: {found.task}", found.clusters()
    if not found.is_tested:
        return Section(title, [])
    test = (
        f"{found.letter} > {found.threshold:.2f} in {LEAST_CLUSTER} or more adjacent voxels, of "
        f"{found.brain.sum():,} in the brain. From "
        f"{counted(found.count, 'run' if found.participant else 'participant')}."
    )
    if not clusters:
        return Section(title, [f"No cluster passes the threshold: {test}"])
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
    what = "candidate clusters" if found.participant else "clusters"
    caption = f"The {what} and their peaks, in {found.space} space (RAS)."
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
    columns = ("participant", "run", "task", "candidate clusters", "peak z", *_CLUSTER_COLUMNS[:3])
    return Table("participants", f"Each participant's own map. {_NO_TEST}", columns, rows)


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
        "family-wise error was held at 5 %, one-sided, by the highest t in "
        f"{options['permutations']:,} sign flips."
    )
    return (
        f"After Perronnet et al. (2017), with nilearn {version('nilearn')}. {images} Each run, "
        f"{smoothing}, was fitted with SPM's canonical response and its two derivatives for every "
        f"phase but {options['rest']}, a high-pass at {HIGH_PASS_SECONDS:g} s, six motion "
        "parameters, a regressor for each volume left out, and AR(1) noise. Runs of one name were "
        "joined as fixed effects. A participant's map is descriptive: it is cut at Bonferroni's "
        "one-sided threshold for a nominal 5 %, which the AR(1) model does not hold."
        f"{group if results['group'] else ''} Only clusters of more than {LEAST_CLUSTER - 1} "
        "voxels are kept."
    )
