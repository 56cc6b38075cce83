"""Removes the independent components that ICLabel takes for eyes, muscle or heart.

`connectivity` and `features` do this first, with `--ica`.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import mne
import numpy as np

from rtbci.analysis.runs import LoadedRun
from rtbci.arrays import Floats
from rtbci.errors import InputError, listing, require_extra
from rtbci.messages import Json
from rtbci.montage.positions import info_with_positions, standard_name

EYES_AND_HEART = ("eye blink", "heart beat")  # ICLabel's names; the first is any eye movement
ARTEFACTS = (*EYES_AND_HEART, "muscle artifact")
LEAST_PROBABILITY = 0.8
FEWEST_CHANNELS = 16
MOST_COMPONENTS = 30
SAMPLES_PER_WEIGHT = 20  # the usual rule: 20 × components² samples
MOST_SAMPLES = 100_000  # for the fit
SHORTEST_PART_SECONDS = 5
BAND_HZ = (1.0, 100.0)  # what ICLabel was trained on


def require_iclabel() -> None:
    for module in ("mne_icalabel", "onnxruntime"):
        require_extra(module, "ica", "--ica")


def remove_artefacts(
    runs: Sequence[LoadedRun], seed: int, kinds: Sequence[str] = ARTEFACTS
) -> tuple[list[LoadedRun], Json]:
    """Fit one ICA to pooled runs, blind to their phases. Return them cleaned, and what went."""
    from mne_icalabel import label_components

    runs = _with_positions(runs)
    with mne.use_log_level("error"):
        raw = _for_fitting(runs)
        ica = _fit(raw, seed)
        found = label_components(raw, ica, "iclabel")
    removed = [
        {"component": number, "label": label, "probability": float(probability)}
        for number, (label, probability) in enumerate(
            zip(found["labels"], found["y_pred_proba"], strict=True)
        )
        if label in kinds and probability >= LEAST_PROBABILITY
    ]
    cleaning = cleaning_matrix(ica, [each["component"] for each in removed])
    cleaned = [replace(run, eeg=cleaning @ (run.eeg - run.eeg.mean(axis=0))) for run in runs]
    return cleaned, {"components": ica.n_components_, "removed": removed}


def remove_in_each_session(
    runs: Sequence[LoadedRun], seed: int, kinds: Sequence[str]
) -> tuple[list[LoadedRun], Json]:
    """Fit an ICA to each session, since the cap sits differently from day to day."""
    cleaned, components, removed = list(runs), 0, []
    for session in dict.fromkeys(run.session for run in runs):
        places = [place for place, run in enumerate(runs) if run.session == session]
        own, found = remove_artefacts([runs[place] for place in places], seed, kinds)
        for place, run in zip(places, own, strict=True):
            cleaned[place] = run
        components += found["components"]
        removed += [each | {"session": session} for each in found["removed"]]
    return cleaned, {"components": components, "removed": removed}


def cleaning_matrix(ica: Any, components: list[int]) -> Floats:
    """Return the matrix (channels, channels) that takes these components out of the EEG.

    A run has NaN in its gaps. Unlike `ica.apply`, a product with a matrix leaves those as they are.
    """
    unmixing = ica.unmixing_matrix_ @ ica.pca_components_[: ica.n_components_]
    artefacts = ica.get_components()[:, components] @ unmixing[components]
    return np.asarray(np.eye(len(artefacts)) - artefacts)


def _with_positions(runs: Sequence[LoadedRun]) -> list[LoadedRun]:
    labels = runs[0].labels
    rows = [row for row, label in enumerate(labels) if standard_name(label)]
    if len(rows) < FEWEST_CHANNELS:
        raise InputError(
            f"--ica needs {FEWEST_CHANNELS} channels with a known position, and {runs[0].origin} "
            f"has {len(rows)}. Give their 10-5 names with --labels, or leave --ica out."
        )
    known = tuple(labels[row] for row in rows)
    unknown = [label for label in labels if label not in known]
    notes = (f"Left out {listing(unknown)}: ICLabel needs known positions.",) if unknown else ()
    return [replace(run, eeg=run.eeg[rows], labels=known, notes=run.notes + notes) for run in runs]


def _for_fitting(runs: Sequence[LoadedRun]) -> Any:
    rate = runs[0].rate
    info = info_with_positions(runs[0].labels, rate)
    low, high = BAND_HZ
    parts = [
        mne.io.RawArray(run.eeg[:, part] * 1e-6, info).filter(
            low, high if high < rate / 2 else None
        )
        for run in runs
        for part in run.usable_parts()
        if part.stop - part.start >= SHORTEST_PART_SECONDS * rate
    ]
    if not parts:
        raise InputError(
            f"--ica needs {SHORTEST_PART_SECONDS} s of EEG without a gap, and {runs[0].origin} "
            "has none. Leave --ica out."
        )
    return mne.concatenate_raws(parts).set_eeg_reference("average")


def _fit(raw: Any, seed: int) -> Any:
    rank = np.linalg.matrix_rank(np.cov(raw.get_data()), rtol=1e-9, hermitian=True)
    components = min(MOST_COMPONENTS, int(rank), math.isqrt(raw.n_times // SAMPLES_PER_WEIGHT))
    if components < 2:
        raise InputError("--ica finds the same signal on every channel. Check with `rtbci info`.")
    ica = mne.preprocessing.ICA(
        components, method="infomax", fit_params={"extended": True}, random_state=seed
    )
    return ica.fit(raw, decim=math.ceil(raw.n_times / MOST_SAMPLES))
