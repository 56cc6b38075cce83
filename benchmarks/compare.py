"""Run rtbci beside the floor and its peers, and print each speed target as met or missed."""

import argparse
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from benchmarks.latency import (
    HERE,
    Load,
    NoFeedback,
    bad_ticks,
    browser_page,
    measure,
    measure_rtbci,
)
from benchmarks.replay_speed import RECORDING, time_replay
from rtbci.display.window.pacing import FALLBACK_PERIOD
from rtbci.messages import Json
from tests.screens import virtual_screen

PEERS = HERE / "peers"
LOADS = {"64x500": Load(64, 500), "64x5000": Load(64, 5000), "256x2000": Load(256, 2000)}
PARTS = (*LOADS, "busy", "window", "replay")

Contender = tuple[list[str], dict[str, str]]  # its command, and its environment variables


def peers_of(python: Path | None, timeflux: Path | None) -> dict[str, Contender]:
    peers: dict[str, Contender] = {}
    if python:
        peers["mne-lsl"] = [str(python), str(PEERS / "mne_lsl_pyriemann.py"), "--manual"], {}
        peers["ezmsg"] = [str(python), str(PEERS / "ezmsg_pyriemann.py")], {}
    if timeflux:
        from pylsl.lib import lib  # the pylsl that Timeflux pins comes without liblsl

        variables = {"PYTHONPATH": str(PEERS), "GRAPH_RATE": "500", "PYLSL_LIB": lib._name}
        peers["Timeflux"] = (
            [str(timeflux / "timeflux"), str(PEERS / "timeflux_graph.yaml")],
            variables,
        )
    return peers


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def heading(*cells: str) -> None:
    print()
    row(*cells)
    row(*["---"] * len(cells))


def at_most(what: str, value: float, limit: float, unit: str = "×") -> None:
    row(what, f"{value:.3g}{unit}", f"≤ {limit:.3g}{unit}", "met" if value <= limit else "missed")


def at_least(what: str, value: float, limit: float) -> None:
    row(what, f"{value:.3g}×", f"≥ {limit:g}×", "met" if value >= limit else "missed")


def show(name: str, report: Json) -> Json:
    latency, cpu = report["latency_ms"], 100 * report["cpu_seconds_per_second"]
    memory = report["peak_rss_mb"]
    row(name, f"{latency['p50']:.2f}", f"{latency['p99']:.2f}", f"{cpu:.1f}", f"{memory:.0f}")
    return report


def compare(load: Load, contenders: dict[str, Contender], long: int, short: int) -> None:
    """The feedback's tail takes many ticks to measure, and the others' medians take few."""
    heading(str(load), "Median, ms", "99th percentile, ms", "CPU, % of a core", "Memory, MB")
    floor = show("floor", measure([sys.executable, str(PEERS / "floor.py")], load, long))
    feedback = show("`rtbci-feedback`", measure_rtbci("rtbci-feedback", load, long))
    signals = show("`rtbci-signals`", measure_rtbci("rtbci-signals", load, short))
    peers = {}
    for name, (command, variables) in contenders.items():
        try:
            peers[name] = show(name, measure(command, load, short, variables=variables))
        except NoFeedback as error:
            row(name, "failed", "", "", "")
            print(error, file=sys.stderr)

    heading(str(load), "Measured", "Target", "Result")
    for key, name, limit in (("p50", "median", 1.7), ("p99", "99th percentile", 4)):
        ratio = feedback["latency_ms"][key] / floor["latency_ms"][key]
        at_most(f"Feedback's {name}, over the floor's", ratio, limit)
    at_most(f"Feedback missed or late, of {long * 8:,}", bad_ticks(feedback, load), 0, "")
    row(f"Signals missed or late, of {short * 8}", bad_ticks(signals, load), "", "")
    if not peers:
        return
    fastest = min(peers, key=lambda name: peers[name]["latency_ms"]["p50"])
    leanest = min(peers, key=lambda name: peers[name]["peak_rss_mb"])
    lead = peers[fastest]["latency_ms"]["p50"] / signals["latency_ms"]["p50"]
    at_least(f"Signals sooner than the fastest peer, {fastest}", lead, 4)
    for what, key, peer, limit in (
        (f"CPU, over {fastest}'s", "cpu_seconds_per_second", fastest, 0.5),
        (f"Memory, over the leanest peer's, {leanest}", "peak_rss_mb", leanest, 1),
    ):
        at_most(what, signals[key] / peers[peer][key], limit)


@contextmanager
def busy_core() -> Iterator[None]:
    with subprocess.Popen([sys.executable, "-c", "while True: pass"]) as process:
        try:
            yield
        finally:
            process.kill()


def with_busy_core(seconds: int) -> None:
    for load in LOADS.values():
        with busy_core():
            report = measure_rtbci("rtbci-feedback", load, seconds)
        what, latency = f"with one core busy, at {load}", report["latency_ms"]
        at_most(f"Feedback missed or late of {seconds * 8}, {what}", bad_ticks(report, load), 0, "")
        row("Its median / longest", f"{latency['p50']:.1f} / {latency['max']:.0f} ms", "", "")


def with_window(seconds: int) -> None:
    load = LOADS["64x500"]
    with virtual_screen(640, 480) as screen, browser_page() as page:
        report = measure_rtbci("rtbci-feedback", load, seconds, page, screen)
    at_most("Feedback missed or late, with window and console", bad_ticks(report, load), 0, "")
    delay, two_frames = report["sample_to_screen_ms"], 2000 * FALLBACK_PERIOD
    at_most("Sample to screen, median", delay["median"], two_frames, " ms")
    at_most("Sample to screen, 99th percentile", delay["p99"], two_frames, " ms")


def replay() -> None:
    if not RECORDING.is_file():
        row("Replay", "not run: set RTBCI_TEST_DATA", "", "")
        return
    (_, short), (length, long) = time_replay(3), time_replay(30)
    at_least(f"Replay of {length:,.0f} s, over real time", length / long, 200)
    at_most("Replay's time, over that of a tenth of the length", long / short, 12)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peers", type=Path, help="a Python that has mne-lsl and ezmsg")
    parser.add_argument("--timeflux", type=Path, help="the folder with the timeflux command")
    parser.add_argument("--seconds", type=int, default=130, help="for the floor and the feedback")
    parser.add_argument("--short", type=int, default=30, help="seconds for all else; a trial is 10")
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    args = parser.parse_args()
    for name, load in LOADS.items():
        if name in args.only:
            compare(load, peers_of(args.peers, args.timeflux), args.seconds, args.short)
    if set(args.only) - set(LOADS):
        heading("Measure", "Measured", "Target", "Result")
    if "busy" in args.only:
        with_busy_core(args.short)
    if "window" in args.only:
        with_window(args.short)
    if "replay" in args.only:
        replay()


if __name__ == "__main__":
    main()
