"""How often a report finds modulation and learning in simulated participants, with and without.

Run from the repository's root: python -m benchmarks.reports
"""

import tempfile
from collections import Counter
from pathlib import Path

from rtbci.analysis.learning.curves import make_curves
from rtbci.analysis.learning.evidence import pool_distinctness
from rtbci.analysis.learning.records import read_records
from rtbci.analysis.learning.trends import find_trend, leading_trend
from rtbci.signals.results import Aspect
from tests.report.learners import brief_protocol, record_session

PEOPLE = 20
SKILLS = {"no skill": [0.0] * 6, "rising skill": [0.0, 0.2, 0.4, 0.6, 0.8, 1.0]}


def verdicts(folder: Path) -> dict[str, bool]:
    records, _ = read_records(folder, with_series=True)
    curves = make_curves(records, [])
    trend = leading_trend([find_trend(curve, records) for curve in curves])
    return {
        "modulated": any(each.is_clear for each in pool_distinctness(curves, Aspect.AGAINST_REST)),
        "distinct classes": pool_distinctness(curves, Aspect.BETWEEN_CLASSES)[0].is_clear,
        "improved": bool(trend and trend.within and trend.within.sign > 0),
    }


def main() -> None:
    protocol = brief_protocol(runs__0__repeat=72, runs__0__split=6)
    for name, skills in SKILLS.items():
        found: Counter[str] = Counter()
        for seed in range(1, PEOPLE + 1):
            with tempfile.TemporaryDirectory() as out:
                found.update(verdicts(record_session(Path(out), protocol, seed, skills)))
        print(f"{name}, of {PEOPLE}: " + ", ".join(f"{key} {n:d}" for key, n in found.items()))


if __name__ == "__main__":
    main()
