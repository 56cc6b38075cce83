"""Find how many channels, samples and ticks a second a live session takes before ticks run late.

From 64 channels, 500 Hz and 8 ticks a second, one of the three is raised at a time. Its values are
tried from the highest down, until one keeps up.
"""

import argparse
import sys

from benchmarks.compare import heading, row
from benchmarks.latency import Load, NoFeedback, bad_ticks, measure_rtbci

USUAL = Load(64, 500)


def keeps_up(load: Load, seconds: int) -> bool:
    try:
        report = measure_rtbci("rtbci-signals", load, seconds)
    except NoFeedback as error:
        row(*load, "no feedback", "", "", "")
        print(error, file=sys.stderr)
        return False
    latency, bad = report["latency_ms"], bad_ticks(report, load)
    cpu = 100 * report["cpu_seconds_per_second"]
    ticks = f"{bad} of {report['updates_expected']}"
    row(*load, ticks, f"{latency['p50']:.1f}", f"{latency['max']:.1f}", f"{cpu:.0f}")
    return bad == 0


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--channels", type=int, nargs="*", default=[300, 192])
    parser.add_argument("--rate", type=int, nargs="*", default=[50_000, 20_000])
    parser.add_argument("--update-rate", type=int, nargs="*", default=[100, 40])
    parser.add_argument("--seconds", type=int, default=10)
    args = parser.parse_args()
    names = ("Channels", "Rate, Hz", "Ticks a second")
    heading(*names, "Missed or late", "Median, ms", "Longest, ms", "CPU, % of a core")
    for field in Load._fields:
        for value in sorted(getattr(args, field), reverse=True):
            if keeps_up(USUAL._replace(**{field: value}), args.seconds):
                break


if __name__ == "__main__":
    main()
