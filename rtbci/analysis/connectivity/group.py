"""Group statistics of connectivity. Each participant counts once, whatever their trials."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from rtbci.analysis.chance import add_holm, group_above, mean_interval
from rtbci.analysis.connectivity.channels import compare_in_group, overlap
from rtbci.analysis.connectivity.graphs import SHAPES
from rtbci.analysis.connectivity.measures import SOURCE_PLV
from rtbci.analysis.connectivity.options import ConnectivityOptions
from rtbci.analysis.contrasts import contrast
from rtbci.analysis.validation import CHANCE
from rtbci.errors import listing
from rtbci.messages import Json


def combine(
    results: Mapping[str, Json], arms: Mapping[str, str], options: ConnectivityOptions
) -> Json:
    """Return the group's results, from what `participant.analyse` gave for each participant."""
    people = list(results.values())
    judged = judge_group(people)
    sets = {name: [person["accuracy"][name] for person in people] for name in people[0]["accuracy"]}
    for name, values in sets.items():
        judged["tests"][name]["interval"] = _share_interval(values)[1:]
    return judged | {
        "accuracy": {name: float(np.mean(values)) for name, values in sets.items()},
        "trees": people[0]["trees"],
        "accuracy_by_trees": {
            name: np.mean([person["accuracy_by_trees"][name] for person in people], axis=0)
            for name in sets
        },
        "guessing": float(np.mean([person["guessing"] for person in people])),
        "by_arm": {
            arm: _arm([results[who] for who in arms if arms[who] == arm])
            for arm in sorted(set(arms.values()))
        },
        "sources": _sources(people) if options.sources else None,
        **_on_common_channels(people),
    }


def judge_group(people: Sequence[Json]) -> Json:
    """Test the validated accuracies against chance and against PLV's, and compare the graphs."""
    sets = {
        name: [person["validated_accuracy"][name] for person in people]
        for name in people[0]["validated_accuracy"]
    }
    tests = {
        name: {
            "validated_interval": _share_interval(values)[1:],
            "p": group_above(values, CHANCE, [person["tests"][name]["p"] for person in people]),
        }
        for name, values in sets.items()
    }
    plv = np.array(sets["plv"])
    versus = {name: contrast(plv, np.array(sets[name]), True) for name in sets if name != "plv"}
    graphs = {
        name: {shape: _paired(people, name, shape) for shape in SHAPES}
        for name in people[0]["graphs"]
    }
    add_holm(tests.values())
    add_holm(versus.values())
    add_holm(test for each in graphs.values() for test in each.values())
    return {
        "validated_accuracy": {name: float(np.mean(values)) for name, values in sets.items()},
        "tests": tests,
        "chance": CHANCE,
        "against_plv": versus,
        "graphs": graphs,
    }


def _sources(people: Sequence[Json]) -> Json:
    """All have the same regions, since the head and the atlas are the same."""
    shared = {key: people[0]["sources"][key] for key in ("regions", "centres")}
    return shared | {"independent": max(person["sources"]["independent"] for person in people)}


def _share_interval(values: Sequence[float]) -> list[float]:
    return list(np.clip(mean_interval(values), 0, 1))


def _paired(people: Sequence[Json], measure: str, shape: str) -> Json:
    first, second = np.array([p["graphs"][measure][shape]["means"] for p in people], float).T
    return contrast(first, second, is_paired=True)


def _arm(people: Sequence[Json]) -> Json:
    return {"participants": len(people)} | {
        key: {name: _share_interval([p[key][name] for p in people]) for name in people[0][key]}
        for key in ("accuracy", "validated_accuracy")
    }


def _on_common_channels(people: Sequence[Json]) -> Json:
    named = list(dict.fromkeys(name for person in people for name in person["channels"]))
    common = [name for name in named if all(name in person["channels"] for person in people)]
    rows = [np.array([person["channels"].index(name) for name in common], int) for person in people]

    def mean(pick: Callable[[Json], Json], is_matrix: bool) -> Json:
        means = {}
        for name in pick(people[0]):
            arrays = [np.asarray(pick(person)[name], float) for person in people]
            cut = (
                arrays
                if name == SOURCE_PLV
                else [
                    array[..., own[:, None], own] if is_matrix else array[..., own]
                    for array, own in zip(arrays, rows, strict=True)
                ]
            )
            means[name] = np.mean(cut, axis=0)
        return means

    others = [name for name in named if name not in common]
    note = f"The means by channel leave out {listing(others)}, which some participants lack."
    nodes = mean(lambda person: person["importance"]["nodes"], is_matrix=False)
    by_channel = compare_in_group(people, common)
    return {
        "channels": common,
        "connectivity": mean(lambda person: person["connectivity"], is_matrix=True),
        "importance": {
            "nodes": nodes,
            "edges": mean(lambda person: person["importance"]["edges"], is_matrix=True),
        },
        "pagerank": mean(lambda person: person["pagerank"], is_matrix=False),
        "by_channel": by_channel,
        "overlap": overlap(common, nodes["logvar"], by_channel["pagerank"]),
        "top_channel": common[nodes["logvar"].argmax()] if common else None,
        "notes": [note] if others else [],
    }
