"""Draws for the test on the next session, for methods and tasks compared, and for single channels.

They take their trials as `class_draws` does. The channels' tests have all 64, since Holm's
correction then asks for the far tail of each t-test.
"""

from functools import cache

import numpy as np

from benchmarks.claims import class_draws
from benchmarks.claims.class_draws import FOREST, NOT_STANDARD, RUNS, draw_trials, drifted
from benchmarks.claims.harness import DATA
from benchmarks.claims.imagery import CHANNELS, NULLS, PLANTED
from rtbci.analysis.connectivity.channels import compare_channels, compare_in_group, relative_power
from rtbci.analysis.connectivity.graphs import measure_graphs
from rtbci.analysis.connectivity.trials import cut_trial
from rtbci.analysis.features import selection
from rtbci.analysis.features.contrasts import compare_cases
from rtbci.analysis.features.extraction import METHODS, Features
from rtbci.analysis.features.group import judge_next_sessions
from rtbci.analysis.features.participant import add_verdicts, chosen_dispersion, shuffled_dispersion
from rtbci.analysis.features.sessions import judge_next_session
from rtbci.analysis.loading import ReadOptions, load_run
from rtbci.arrays import Floats
from rtbci.dsp.synchrony import plv
from rtbci.messages import Json
from rtbci.montage.positions import standard_name


def draw_sessions(kind: str, person: int, rng: np.random.Generator) -> Json:
    """Each of the three runs stands for a session."""
    drawn, cases = draw_trials(kind, rng), []
    sessions = {str(run): drawn.design.runs == run for run in np.unique(drawn.design.runs)}
    for method, part in class_draws.band_power(person).items():
        x = drifted(part.power[drawn.rows].reshape(len(drawn.rows), -1), drawn, rng)
        name = {"task": "imagery", "method": method, "cue": None}
        cases.append(name | judge_next_session(x, drawn.design, sessions, 0))
    add_verdicts(cases)
    return {"next_session": cases}


def draw_cases(kind: str, person: int, rng: np.random.Generator) -> Json:
    """The first of the all-embracing features' windows stands for a shorter preparation."""
    drawn, parts, cases = draw_trials(kind, rng), class_draws.band_power(person), {}
    design, wide = drawn.design, parts[METHODS[1]]
    early = Features(wide.power[..., :1], wide.places, wide.bands, wide.starts[:1])
    by_case = {("imagery", m): part for m, part in parts.items()}
    for key, part in (by_case | {("preparation", METHODS[1]): early}).items():
        rows = drawn.rows if key == ("imagery", METHODS[1]) else drawn.rows % len(RUNS)
        rows = rows if kind == NOT_STANDARD else drawn.rows
        x = design.centred(drifted(part.power[rows].reshape(len(rows), -1), drawn, rng))
        seed = int(rng.integers(2**31))
        cases[*key, None] = {
            "accuracy": design.judge(selection.nested_predictions(x, design, seed))["accuracy"],
            selection.INFLATED: 1.0,  # decides nothing
            "dispersion": chosen_dispersion(part, x, design.is_second, seed),
            "shuffled_dispersion": shuffled_dispersion(part, x, design, seed),
        }
    return {"cases": cases}


def combine_cases(results: dict[str, Json]) -> Json:
    keys = next(iter(results.values()))["cases"]
    return compare_cases({k: {p: own["cases"][k] for p, own in results.items()} for k in keys})


def case_claims(result: Json) -> dict[str, bool]:
    if "cases" in result:  # one person's are not compared
        return {}
    of_dispersion = result["dispersion_contrasts"]
    papers = [t["p_as_in_paper"] for t in of_dispersion if t["minus"][1] == METHODS[0]]
    return {
        "methods or tasks differ in accuracy": _any(result["contrasts"]),
        "methods or tasks differ in dispersion": _any(of_dispersion),
        "(not made: the paper's test of the methods' dispersion)": min(papers) < 0.05 / len(papers),
    }


@cache
def _by_channel(person: int) -> tuple[list[str], dict[str, Floats]]:
    reading = ReadOptions({"T0": "rest", "T1": "left", "T2": "right"})
    runs = [load_run(DATA / "eegmmidb" / f"S{person:03d}R{n:02d}.edf", reading) for n in (4, 8, 12)]
    names = [standard_name(label) for label in runs[0].labels]
    trials = [cut_trial(run, at, FOREST) for run in runs for at in class_draws.cued(run)[0]]
    with_effect = np.array(trials)
    left = [names.index(name) for name in CHANNELS[:3]]  # get a rhythm of their own
    wave = np.exp(2j * np.pi * 10.5 * np.arange(with_effect.shape[-1]) / runs[0].rate)
    with_effect[:, left] += 3 * with_effect.real.std() * wave
    signals = np.concatenate([trials, with_effect])
    graphs = measure_graphs(np.array([plv(trial) for trial in signals]), is_directed=False)
    return names, {"pagerank": graphs.pagerank, "power": relative_power(signals.real)}


def draw_channels(kind: str, person: int, rng: np.random.Generator) -> Json:
    drawn, (names, values) = draw_trials(kind, rng), _by_channel(person)
    version, trial = np.divmod(drawn.rows, len(RUNS))
    rows = trial + len(RUNS) * (version == class_draws.WITH_EFFECT)
    own = {name: drifted(each[rows], drawn, rng) for name, each in values.items()}
    return {"channels": names, "by_channel": compare_channels(own, drawn.design)}


def combine_channels(results: dict[str, Json]) -> Json:
    people = list(results.values())
    return {"by_channel": compare_in_group(people, people[0]["channels"])}


def _any(tests: list[Json], verdict: str = "is_significant") -> bool:
    return any(test[verdict] for test in tests)


ANALYSES = {
    "next session": (
        (*NULLS, f"{PLANTED} rhythm"),
        draw_sessions,
        lambda results: {"next_session": judge_next_sessions(results, [])},
        lambda result: {"above chance": _any(result["next_session"], "above_chance")},
    ),
    "methods and tasks": (
        (NULLS[0], NULLS[-1], NOT_STANDARD),
        draw_cases,
        combine_cases,
        case_claims,
    ),
    "channels": (
        (NULLS[0], *NULLS[3:], f"{PLANTED} rhythm"),
        draw_channels,
        combine_channels,
        lambda result: {
            f"a channel's {k} differs": _any(v) for k, v in result["by_channel"].items()
        },
    ),
}
