"""How often a report finds modulation and learning in simulated participants, with and without.

Run from the repository's root: python -m benchmarks.reports
"""

import tempfile
from collections import Counter
from pathlib import Path

from rtbci import read_run
from rtbci.results.judging import judge
from rtbci.results.runs import judged_run
from tests.report.learners import brief_protocol, record_session

PEOPLE = 20
SKILLS = {"no skill": [0.0] * 6, "rising skill": [0.0, 0.2, 0.4, 0.6, 0.8, 1.0]}


def verdicts(folder: Path) -> dict[str, bool]:
    verdict = judge([judged_run(read_run(run)) for run in sorted(folder.iterdir())]).verdict
    return {name: bool(getattr(verdict, name)) for name in ("modulated", "distinct", "improved")}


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
