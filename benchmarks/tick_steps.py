"""Where a live tick's time goes, from its samples' arrival to each of the two outlets.

The session of `benchmarks.latency` runs with a clock reading after some of its functions.
"""

import argparse
import sys
import tempfile
from collections import defaultdict
from functools import wraps
from pathlib import Path
from pkgutil import resolve_name
from statistics import median
from time import perf_counter
from typing import TextIO

from benchmarks.compare import LOADS, heading, row
from benchmarks.latency import HERE, WARM_UP_SECONDS, Load, measure
from rtbci import cli

ARRIVAL = "rtbci.sources.eeg.lsl.inlet:LslSource.pull"
PUSH = "rtbci.outputs.lsl_outlets:Outlets.publish"
# In a tick's order. Each step ends when its function returns.
STEPS = (
    ("Check the stamps and the clock", "rtbci.sources.eeg.amplifier:Amplifier.pull"),
    ("Keep the schedule, journal and cut the block", "rtbci.core.blocks:BlockCutter._block"),
    ("Watch the inputs", "rtbci.core.engine:Engine._checked"),
    ("Two band powers and laterality", "rtbci.core.engine:Engine._compute"),
    ("Levels, and push to `rtbci-feedback`", PUSH),
    ("Tell the display, decimate and filter", "rtbci.signals.kinds.skill.signal:Skill.defer"),
    ("Hand over, and update the means", "rtbci.signals.kinds.skill.geometry:Geometry.take"),
    ("Covariance, distances and metrics", "rtbci.signals.kinds.skill.geometry:Geometry.values"),
    ("Hand back, and push to `rtbci-signals`", PUSH),
)

Returns = list[tuple[str, float]]  # a function's name, and when it returned


def note_returns(name: str, log: TextIO) -> None:
    owner, attribute = name.rsplit(".", 1)
    function = resolve_name(name)

    @wraps(function)
    def noted(*args: object, **keywords: object) -> object:
        result = function(*args, **keywords)
        log.write(f"{name} {perf_counter()}\n")
        return result

    setattr(resolve_name(owner), attribute, noted)


def run_session(log: Path, arguments: list[str]) -> None:
    with log.open("w") as file:
        for name in {ARRIVAL, *dict(STEPS).values()}:
            note_returns(name, file)
        cli.main(arguments)


def medians_ms(returns: Returns, since: float) -> dict[str, float]:
    """Leave out turns without a tick, and ticks whose geometry outlasted the turn."""
    spent, times = defaultdict(list), []
    for name, time in returns:
        if name == ARRIVAL:
            times = [time] if time > since else []
        elif 0 < len(times) <= len(STEPS) and name == STEPS[len(times) - 1][1]:
            times.append(time)
            if len(times) > len(STEPS):
                for (title, _), start, end in zip(STEPS, times, times[1:], strict=False):
                    spent[title].append(1000 * (end - start))
    return {title: median(each) for title, each in spent.items()}


def profile(load: Load, seconds: int) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as out:
        log = Path(out) / "returns.txt"
        command = [sys.executable, "-m", "benchmarks.tick_steps", "--log", str(log), "run"]
        command += [str(HERE / "protocol.yaml"), "--rig", str(HERE / "rig.yaml"), "--out", out]
        command += ["--participant", "01", "--unattended", "--no-report", "--display", "none"]
        report = measure(command, load, seconds, "rtbci-signals", WARM_UP_SECONDS)
        lines = log.read_text().splitlines()[:-1]  # the harness's kill may cut the last one short
    returns = [(name, float(time)) for name, time in map(str.split, lines)]
    last_push = max(time for name, time in returns if name == PUSH)
    steps = medians_ms(returns, last_push - seconds)
    return steps | {"The whole, from the outside": report["latency_ms"]["p50"]}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("--seconds", type=int, default=20)
    parser.add_argument("--only", nargs="+", choices=LOADS, default=LOADS)
    parser.add_argument("--log", type=Path, help=argparse.SUPPRESS)
    args, session = parser.parse_known_args()
    if args.log:
        run_session(args.log, session)
        return
    profiles = [profile(LOADS[name], args.seconds) for name in args.only]
    heading("Step", *(str(LOADS[name]) for name in args.only))
    for title in profiles[0]:
        row(title, *(f"{each[title]:.2f}" for each in profiles))


if __name__ == "__main__":
    main()
