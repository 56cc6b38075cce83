"""The connectivity analysis of one participant, on the pooled trials of all their runs."""

from collections.abc import Mapping, Sequence

import numpy as np

from rtbci.analysis.chance import add_holm
from rtbci.analysis.connectivity.channels import compare_channels, overlap, relative_power
from rtbci.analysis.connectivity.forest import (
    Features,
    ForestScore,
    cross_validate,
    fixed,
    forest_sizes,
    through_csp,
    validate,
)
from rtbci.analysis.connectivity.graphs import SHAPES, Graphs, measure_graphs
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
from rtbci.analysis.contrasts import within_runs
from rtbci.analysis.ica import remove_artefacts
from rtbci.analysis.runs import LoadedRun, with_common_channels
from rtbci.analysis.validation import CHANCE, TrialDesign
from rtbci.arrays import Floats, Mask
from rtbci.decoding.classifier import Labels
from rtbci.decoding.scores import chance_bound, hits_interval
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
    sets, design = feature_sets(trials, matrices), trials.design
    scores = {name: cross_validate(each, trials.classes, options) for name, each in sets.items()}
    is_as_paper = design.held_out == "trials" and not design.runs.any()
    predictions = {
        name: scores[name].says_second if is_as_paper else validate(each, design, options)
        for name, each in sets.items()
    }
    graphs = {name: measure_graphs(each, name in DIRECTED) for name, each in matrices.items()}
    notes = [*dict.fromkeys(note for run in runs for note in run.notes), *trials.notes]
    notes += sources.notes if sources else ()
    if unplaced := [label for label in trials.channels if not standard_name(label)]:
        notes.append(f"No position is known for {listing(unplaced)}: analysed, but on no map.")
    channels = [standard_name(label) or label for label in trials.channels]
    power, gini = relative_power(trials.signals.real), scores["logvar"].importance
    by_channel = compare_channels({"pagerank": graphs["plv"].pagerank, "power": power}, design)
    top_power = {"top_channel_power": power[:, gini.argmax()]}
    return {
        **_with_papers_figures(judge_sets(predictions, design), scores, trials.classes),
        "trees": forest_sizes(options.trees),
        "accuracy_by_trees": {name: score.by_trees for name, score in scores.items()},
        "channels": channels,
        "rate": trials.rate,
        "connectivity": {name: _by_class(each, trials.classes) for name, each in matrices.items()},
        "importance": _importance(scores, matrices),
        "graphs": compare_graphs(graphs, design),
        "thresholds": {name: each.threshold for name, each in graphs.items()},
        "pagerank": {name: _by_class(g.pagerank, trials.classes) for name, g in graphs.items()},
        "by_channel": by_channel,
        "overlap": overlap(channels, gini, by_channel["pagerank"]),
        "top_channel": channels[gini.argmax()],
        "by_trial": _by_trial(trials, matrices, graphs, options) | top_power,
        "ica": ica,
        "sources": sources.description() if sources else None,
        "notes": notes,
    }


def feature_sets(trials: ConnectivityTrials, matrices: Mapping[str, Floats]) -> dict[str, Features]:
    """Return each measure of connectivity and, for comparison, features of power alone."""
    rows = {name: _edges(name, each) for name, each in matrices.items()}
    rows["logvar"] = log_shares(trials.signals.real.var(axis=-1))
    rows["plv+logvar"] = np.hstack([rows["plv"], rows["logvar"]])
    sets = {name: fixed(each) for name, each in rows.items()}
    sets["csp"] = through_csp(trials.signals.real, trials.classes)
    names = sorted(sets, key=lambda name: name == SOURCE_PLV)  # which comes last
    return {name: sets[name] for name in names}


def _edges(measure: str, matrices: Floats) -> Floats:
    return matrices[:, edge_mask(matrices.shape[-1], measure in DIRECTED)]


def judge_sets(predictions: Mapping[str, Mask], design: TrialDesign) -> Json:
    """Return the accuracy that each set's verdict rests on, and the verdicts."""
    tests = {name: design.judge(says_second) for name, says_second in predictions.items()}
    add_holm(tests.values())
    for test in tests.values():
        test["validated_interval"] = test.pop("interval")
    return {
        "validated_accuracy": {name: test.pop("accuracy") for name, test in tests.items()},
        "tests": tests,
        "chance": CHANCE,
        "held_out": design.held_out,
    }


def _with_papers_figures(judged: Json, scores: Mapping[str, ForestScore], classes: Labels) -> Json:
    counts, total = np.bincount(classes).tolist(), len(classes)
    for name, score in scores.items():
        # Like the paper's figure, this interval takes the trials to be independent.
        interval = hits_interval(score.accuracy, total, is_cross_validated=False)
        judged["tests"][name] |= {"interval": interval, "by_fold": score.by_fold}
    return judged | {
        "accuracy": {name: score.accuracy for name, score in scores.items()},
        "trials": counts,
        "guessing": max(counts) / total,
        "chance_threshold": chance_bound(total, max(counts) / total),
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


def compare_graphs(graphs: Mapping[str, Graphs], design: TrialDesign) -> Json:
    compared = {
        name: {shape: within_runs(values, design) for shape, values in each.shapes.items()}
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
