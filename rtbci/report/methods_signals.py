"""A recorded protocol's signals, in a sentence each."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from rtbci.messages import Json
from rtbci.protocol.load import Protocol
from rtbci.signals.region import Sphere, parse_region
from rtbci.wording import joined, plain_number, typeset_units

_CLASSIFIERS = {
    "tangent_space": "in the tangent space",
    "csp_lda": "CSP with LDA",
    "mdm": "minimum distance to the mean",
    "augmented": "on augmented covariances",
}


def describe_signals(protocol: Protocol) -> Iterator[str]:
    for name, signal in protocol.signals.items():
        describe = _SIGNALS.get(signal.kind, _any_signal)
        yield f"The signal {name} was {typeset_units(describe(signal.model_dump(mode='json')))}."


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
            f"a sphere of {r:g} mm radius at MNI ({', '.join(map(plain_number, at))})"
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
