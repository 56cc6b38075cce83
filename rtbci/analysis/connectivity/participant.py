"""The connectivity analysis of one participant, on the pooled trials of all their runs."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy import stats

from rtbci.analysis.chance import accuracy_interval, add_holm, chance_threshold
from rtbci.analysis.connectivity.contrasts import contrast
from rtbci.analysis.connectivity.forest import ForestScore, cross_validate, fixed, through_csp
from rtbci.analysis.connectivity.graphs import SHAPES, Graphs, measure_graphs
from rtbci.analysis.connectivity.ica import remove_artefacts
from rtbci.analysis.connectivity.measures import (
    DIRECTED,
    SOURCE_PLV,
    connectivity,
    edge_mask,
    log_shares,
)
from rtbci.analysis.connectivity.options import ConnectivityOptions
from rtbci.analysis.connectivity.sources import source_plv
from rtbci.analysis.connectivity.trials import ConnectivityTrials, cut_trials, find_cues
from rtbci.analysis.runs import LoadedRun, with_common_channels
from rtbci.arrays import Floats
from rtbci.decoding.classifier import Labels
from rtbci.errors import listing
from rtbci.messages import Json
from rtbci.montage.positions import standard_name

DECIMALS = 7  # of the matrices, which are most of results.json


def analyse(runs: Sequence[LoadedRun], options: ConnectivityOptions) -> Json:
    """Return the accuracy of each set of features, the importance of edges, and graph measures.

    `batch` calls this, in a worker process if there are several participants.
    """
    runs, ica = with_common_channels(runs), None
    if options.ica:
        find_cues(runs, options)  # a wrong name is reported before the slow fit
        runs, ica = remove_artefacts(runs, options.seed)
    trials = cut_trials(runs, options)
    sources = source_plv(trials, options) if options.sources else None
    matrices = connectivity(trials.signals, options.order)
    if sources:
        matrices[SOURCE_PLV] = sources.plv
    scores = score_sets(trials, matrices, options)
    graphs = {name: measure_graphs(each, name in DIRECTED) for name, each in matrices.items()}
    notes = [*dict.fromkeys(note for run in runs for note in run.notes), *trials.notes]
    notes += sources.notes if sources else ()
    if unplaced := [label for label in trials.channels if not standard_name(label)]:
        notes.append(f"No position is known for {listing(unplaced)}: analysed, but on no map.")
    return {
        **_accuracies(scores, trials.classes),
        "channels": [standard_name(label) or label for label in trials.channels],
        "rate": trials.rate,
        "connectivity": {name: _by_class(each, trials.classes) for name, each in matrices.items()},
        "importance": _importance(scores, matrices),
        "graphs": _compare(graphs, trials.classes),
        "thresholds": {name: each.threshold for name, each in graphs.items()},
        "pagerank": {name: _by_class(g.pagerank, trials.classes) for name, g in graphs.items()},
        "by_trial": _by_trial(trials, matrices, graphs, options),
        "ica": ica,
        "sources": sources.description() if sources else None,
        "notes": notes,
    }


def score_sets(
    trials: ConnectivityTrials, matrices: Mapping[str, Floats], options: ConnectivityOptions
) -> dict[str, ForestScore]:
    """Cross-validate each measure of connectivity and, for comparison, features of power alone."""
    rows = {name: _edges(name, each) for name, each in matrices.items()}
    rows["logvar"] = log_shares(trials.signals.real.var(axis=-1))
    rows["plv+logvar"] = np.hstack([rows["plv"], rows["logvar"]])
    sets = {name: fixed(each) for name, each in rows.items()}
    sets["csp"] = through_csp(trials.signals.real, trials.classes)
    names = sorted(sets, key=lambda name: name == SOURCE_PLV)  # which comes last
    return {name: cross_validate(sets[name], trials.classes, options) for name in names}


def _edges(measure: str, matrices: Floats) -> Floats:
    return matrices[:, edge_mask(matrices.shape[-1], measure in DIRECTED)]


def _accuracies(scores: Mapping[str, ForestScore], classes: Labels) -> Json:
    counts, total = np.bincount(classes).tolist(), len(classes)
    guessing = max(counts) / total
    tests = {
        name: {
            "interval": accuracy_interval(score.accuracy, total),
            "p": stats.binomtest(round(score.accuracy * total), total, guessing, "greater").pvalue,
            "by_fold": score.by_fold,
        }
        for name, score in scores.items()
    }
    add_holm(tests.values())
    return {
        "accuracy": {name: score.accuracy for name, score in scores.items()},
        "tests": tests,
        "trials": counts,
        "guessing": guessing,
        "chance_threshold": chance_threshold(counts),
    }


def _by_class(values: Floats, classes: Labels) -> Floats:
    return np.round([values[classes == number].mean(axis=0) for number in (0, 1)], DECIMALS)


def _importance(scores: Mapping[str, ForestScore], matrices: Mapping[str, Floats]) -> Json:
    """Put each edge's importance at its place in a matrix, and give half to each of its nodes."""
    nodes, edges = {"logvar": scores["logvar"].importance}, {}
    for name, each in matrices.items():
        matrix = np.zeros(each.shape[1:])
        matrix[edge_mask(len(matrix), name in DIRECTED)] = scores[name].importance
        nodes[name] = (matrix + matrix.T).sum(axis=0) / 2
        edges[name] = np.round(matrix if name in DIRECTED else matrix + matrix.T, DECIMALS)
    return {"nodes": nodes, "edges": edges}


def _compare(graphs: Mapping[str, Graphs], classes: Labels) -> Json:
    compared = {
        name: {
            shape: contrast(values[classes == 0], values[classes == 1])
            for shape, values in each.shapes.items()
        }
        for name, each in graphs.items()
    }
    add_holm(test for tests in compared.values() for test in tests.values())
    return compared


def _by_trial(
    trials: ConnectivityTrials,
    matrices: Mapping[str, Floats],
    graphs: Mapping[str, Graphs],
    options: ConnectivityOptions,
) -> Json:
    columns: Json = {
        "run": trials.runs,
        "onset": trials.onsets,
        "class": [options.classes[number] for number in trials.classes],
    }
    for name, each in matrices.items():
        columns[f"{name}.mean"] = _edges(name, each).mean(axis=1)
        columns |= {f"{name}.{shape}": graphs[name].shapes[shape] for shape in SHAPES}
    return columns
