"""The section "Methods": what the connectivity analysis did, given the options that it ran with."""

from pathlib import Path

from rtbci.analysis.connectivity.forest import FOLDS
from rtbci.analysis.connectivity.graphs import THRESHOLD_SDS
from rtbci.messages import Json
from rtbci.report.connectivity.words import is_group
from rtbci.report.ica import ica_text
from rtbci.report.page import Part
from rtbci.report.validation import VALIDATION


def methods(results: Json) -> list[Part]:
    options = results["options"]
    (low, high), (start, stop) = options["band"], options["window"]
    cleaning = ica_text(results, "each participant's runs", "eyes, muscle or heart")
    if is_group(results):
        statistics = (
            "Each participant counts once. Intervals are Student's, and tests are paired t-tests: "
            "one-sided against chance, otherwise two-sided. Where all participants have the same "
            "accuracy, their own p-values are combined by Fisher's method."
        )
    else:
        statistics = "Graph measures, PageRank and power are compared within runs, by a t-test."
    return [
        f"After Delavari and Santaniello (2024). {cleaning} The EEG was referenced to "
        f"the average, band-passed at {low:g}–{high:g} Hz (fifth-order Butterworth, forwards and "
        f"backwards) and cut from {start:g} to {stop:g} s after each cue. Each trial gave, for "
        "every two channels, the phase-locking value (PLV) and Vinck's weighted phase lag index "
        f"(wPLI) of the analytic signal, and Granger causality with {options['order']} lags.",
        f"Forests of {options['trees']} trees were tested in {FOLDS} shuffled, stratified folds "
        f"(seed {options['seed']}), as in the paper. Verdicts rest on the validated accuracy: of "
        "several runs each is left out in turn, and each run's mean is subtracted from its "
        f"features. {VALIDATION}",
        "Log variance is the logarithm of a channel's share of the "
        "variance. CSP is the same through up to three pairs of common spatial patterns, fitted "
        "inside each fold. A trial's graph has the edges above the mean + "
        f"{THRESHOLD_SDS:g} SD of the participant's edges in all trials. Path length is the mean "
        f"over the pairs that a path connects. {statistics} Holm's correction covers each table, "
        "and all channels of one measure.",
        *([_sources(options)] if options.get("sources") else []),
        "Neighbouring electrodes see the same sources, so PLV and Granger causality on the scalp "
        "change with power as well as with coupling. Granger causality of a narrow band is a "
        "feature for classifying, and no evidence that one region drives another.",
    ]


def _sources(options: Json) -> str:
    head = f"the head in {Path(options['head']).name}" if options["head"] else "the fsaverage head"
    return (
        f"For source PLV, eLORETA estimated a dipole of free orientation at each position in "
        f"{head}. A region's signal is the first principal component of its dipoles, over all "
        "trials and blind to their classes. The paper averaged PLV over pairs of dipoles. Leakage "
        "between regions was not corrected."
    )
