"""One recorded protocol in sentences: its trials, signals, artefact limits and feedback."""

import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from rtbci.analysis.learning.records import RunRecord
from rtbci.feedback.base import FeedbackSettings
from rtbci.messages import Json
from rtbci.protocol.load import Protocol
from rtbci.protocol.timeline import signal_delays
from rtbci.report.wording import joined, span
from rtbci.signals.region import Sphere, parse_region

_REFERENCES = {
    "average": "the common average",
    "laplacian": "a small Laplacian",
    "large_laplacian": "a large Laplacian",
}
_FEEDBACKS = {
    "ball": "a ball on the screen",
    "bar": "a bar on the screen",
    "gauge": "a column on the screen",
    "tone": "the pitch of a tone",
}
_CLASSIFIERS = {
    "tangent_space": "in the tangent space",
    "csp_lda": "CSP with LDA",
    "mdm": "minimum distance to the mean",
    "augmented": "on augmented covariances",
}


def describe_protocol(runs: Sequence[RunRecord]) -> list[str]:
    protocol = runs[0].protocol
    return [
        *_describe_trials(runs),
        *describe_processing(protocol),
        *describe_signals(protocol),
        *describe_feedback(runs),
        *describe_rewards(runs),
    ]


def describe_processing(protocol: Protocol) -> Iterator[str]:
    reference = protocol.reference
    name = _REFERENCES.get(reference[0], f"the mean of {joined(reference)}") if reference else ""
    yield (
        f"EEG {f'was re-referenced to {name}' if name else 'kept its recorded reference'}, "
        f"and signals were computed causally {protocol.update_rate:g} times a second."
    )
    if protocol.artefacts is None:
        yield "No artefacts were rejected online."
        return
    limits = protocol.artefacts.model_dump(mode="json")
    rules = {
        "amplitude": "peak-to-peak amplitude exceeded {amplitude}",
        "muscle": "the RMS at {muscle_band} exceeded {muscle}",
        "potato": "the Riemannian potato's z-score at {potato_band} exceeded {potato}",
    }
    used = " or ".join(text.format(**limits) for key, text in rules.items() if limits[key])
    where = joined(limits["channels"] or ["the channels in use"])
    yield f"Data were rejected, and feedback went neutral, when {_tidy(used)} on any of {where}."


def describe_signals(protocol: Protocol) -> Iterator[str]:
    for name, signal in protocol.signals.items():
        describe = _SIGNALS.get(signal.kind, _any_signal)
        yield f"The signal {name} was {_tidy(describe(signal.model_dump(mode='json')))}."


def describe_feedback(runs: Sequence[RunRecord]) -> Iterator[str]:
    protocol, used = runs[0].protocol, _feedback_used(runs)
    delays, owners = signal_delays(protocol), protocol.columns()
    if not used:
        yield "No feedback was given."
    for name, feedback in used.items():
        axes = [
            f"{axis.signal} (start {_number(axis.start)}, target {_number(axis.target)}, "
            f"algorithmic delay {1000 * delays[owners[axis.signal]]:,.0f} ms)"
            for axis in feedback.axes().values()
        ]
        kind = _FEEDBACKS.get(feedback.kind, f"of the kind {feedback.kind}")
        kind = kind if _any_live(runs) else f"computed but not presented ({kind})"
        yield f"Feedback{f' {name}' if len(used) > 1 else ''} was {kind}, driven by {joined(axes)}."


def describe_rewards(runs: Sequence[RunRecord]) -> Iterator[str]:
    for feedback in _feedback_used(runs).values():
        if (reward := feedback.reward) is None:
            continue
        limit = _number(reward.threshold or 0.0)
        if reward.share:
            limit = (
                f"a threshold adapted to be passed {100 * reward.share:g} % of the last "
                f"{reward.memory:g} s"
            )
        how = f"{'with a chime ' if reward.sound else ''}was given"
        yield (
            f"A reward {how if _any_live(runs) else 'was counted'} while "
            f"{feedback.rewarded_signal()} was {'above' if reward.wants_high else 'below'} {limit}"
            + (f", once that had held for {1000 * reward.hold:g} ms." if reward.hold else ".")
        )


def _any_live(runs: Sequence[RunRecord]) -> bool:
    return any(run.header.is_live for run in runs)


def _feedback_used(runs: Sequence[RunRecord]) -> dict[str, FeedbackSettings]:
    names = {run.header.run.feedback for run in runs if run.header.run}
    return {name: each for name, each in runs[0].protocol.feedback.items() if name in names}


def _describe_trials(runs: Sequence[RunRecord]) -> Iterator[str]:
    plans = [run.header.run for run in runs if run.header.run]
    durations: dict[str, list[float]] = {}
    for phase in (phase for plan in plans for phase in plan.phases):
        durations.setdefault(phase.name, []).append(phase.duration)
    if not durations:
        return
    counts = [len({phase.trial for phase in plan.phases} - {None}) for plan in plans]
    phases = joined(f"{name} ({span(each)} s)" for name, each in durations.items())
    trials = f"{span(counts)} trials, with " if all(counts) else ""
    verb = "had" if all(run.is_complete for run in runs) else "were planned to have"
    yield f"Runs {verb} {trials}the phases {phases}."


def _number(value: float | str) -> str:
    return value if isinstance(value, str) else f"{value:g}".replace("-", "−")


def _tidy(text: str) -> str:
    """Turn the recorded `8.0-12.0 Hz` and `200.0 uV` into `8–12 Hz` and `200 µV`."""
    text = re.sub(r"(?<=\d)\.0\b", "", text).replace(" uV", " µV").replace(" - ", " − ")
    text = re.sub(r" -(?=\d)", " −", text)
    return re.sub(r"(?<=\d)-(?=[\d.]+ Hz)", "–", text).replace(" * ", " × ")


def _derivation(given: str | Json) -> str:
    if isinstance(given, str):
        return given
    shape = parse_region(given["region"])
    region = f"the mask {shape.name}" if isinstance(shape, Path) else _spheres(shape)
    method = {"eloreta": "an eLORETA", "lcmv": "an LCMV"}[given["filter"]]
    head = "a head model of the lab's own" if given["head"] else "a model of the fsaverage head"
    return f"source activity in {region}, through {method} filter from {head},"


def _spheres(spheres: Sequence[Sphere]) -> str:
    return joined(
        [
            f"a sphere of {r:g} mm radius at MNI ({', '.join(map(_number, at))})"
            for *at, r in spheres
        ]
    )


def _band_power(s: Json) -> str:
    method = f"Hamming periodogram of the last {s['window']}"
    if s["method"] == "cfir":
        method = "complex-valued FIR filter"
    return f"the power of {_derivation(s['derivation'])} at {s['band']} ({method})"


def _baseline(s: Json) -> str:
    baseline = s["baseline"]
    if "last" in baseline:
        return f"the mean of the last {baseline['last']} of the latest {baseline['phase']} phase"
    trim = f", less {baseline['trim']} at each end" if baseline["trim"] != "0.0 s" else ""
    return f"the mean of the latest {baseline['phase']} phase{trim}"


def _epochs(epochs: Json) -> str:
    phases = joined(epochs["phases"])
    if epochs["every"]:
        return f"consecutive {epochs['every']} epochs of {phases}"
    return f"epochs from {epochs['from']} to {epochs['to']} of {phases}"


def _channels(s: Json) -> str:
    return joined(s["channels"] or ["all EEG channels"])


def _skill(s: Json) -> str:
    rest = f"; as rest, {_epochs(s['rest'])}" if s["rest"] else ""
    return (
        "the Riemannian distinctiveness and stability (Lotte and Jeunet, 2017) of covariances of "
        f"{_channels(s)} at {s['band']} ({_epochs(s['classes'])}{rest})"
    )


def _decoder(s: Json) -> str:
    options = {
        "recentre": "recentred without labels",
        "update": "retrained after each trial",
        "mirror": "also trained on trials mirrored across the midline",
    }
    used = joined(text for key, text in options.items() if s[key])
    return (
        f"the output of a classifier ({_CLASSIFIERS.get(s['method'], s['method'])}) of "
        f"{_channels(s)} at {joined(s['bands'] or [s['band'] or '8-30 Hz'])}, trained on "
        f"{_epochs(s['classes'])}{f', {used}' if used else ''}, and applied to a sliding window "
        + (f"of {s['window']}" if s["window"] else "as long as an epoch")
    )


def _synchrony(s: Json) -> str:
    measure = {"plv": "phase-locking value", "wpli": "weighted phase lag index"}[s["kind"]]
    between = joined([_derivation(each) for each in s["between"]])
    return f"the {measure} of {between} at {s['band']} over the last {s['window']}"


def _any_signal(s: Json) -> str:
    settings = (f"{key} {value}" for key, value in s.items() if value is not None and key != "kind")
    return f"of the kind {s['kind']} ({', '.join(settings)})"


_SIGNALS: dict[str, Callable[[Json], str]] = {
    "band_power": _band_power,
    "skill": _skill,
    "decoder": _decoder,
    "plv": _synchrony,
    "wpli": _synchrony,
    "relative": lambda s: f"{s['signal']} divided by its baseline ({_baseline(s)}), minus 1",
    "erd_laterality": lambda s: (
        f"(L − R) / (L + R), where L and R are the baselines of {s['left']} and {s['right']} "
        f"({_baseline(s)}) divided by their present values"
    ),
    "bold_laterality": lambda s: (
        f"{s['left']} minus {s['right']}, each averaged over {s['smooth']} and divided by its "
        f"baseline ({_baseline(s)})"
    ),
    "roi_value": lambda s: f"the newest value of {s['roi']}, as received",
}
