"""How often the blocks of denoised feedback differ from rest, in made-up runs."""

import argparse
from collections.abc import Callable

import numpy as np
from scipy.signal import lfilter

from benchmarks.bold.feedback import Design, block_effect, feedback
from rtbci.arrays import Floats
from rtbci.messages import Json
from rtbci.results.estimates import Estimate

DESIGN = Design(volumes=130, tr=2.0)
FULL: Json = {"motion": True, "nuisance": "other"}
IS_TASK = (np.arange(DESIGN.volumes) // 10 % 2).astype(float)

# What is added to noise of SD 1, given the head's motion.
CASES: dict[str, Callable[[Floats], Floats]] = {
    "Noise alone": lambda motion: np.zeros(len(motion)),
    "A drift of 10 SD": lambda motion: np.linspace(0, 10, len(motion)),
    "An artefact of nodding, 3 SD": lambda motion: 3 * motion[:, 3],
    "A response of 1.5 SD": lambda motion: 1.5 * DESIGN.response,
}


def made_up(case: str, seed: int) -> tuple[Floats, Floats, Floats]:
    """Return an ROI, a nuisance ROI and motion. The head wanders, and nods in each task block."""
    rng, count = np.random.default_rng(seed), DESIGN.volumes
    noise = lfilter([np.sqrt(1 - 0.4**2)], [1, -0.4], rng.normal(size=(count, 2)), axis=0)
    motion = 0.1 * rng.normal(size=(count, 6)).cumsum(axis=0) + 0.1 * rng.normal(size=(count, 6))
    motion[:, 3] += IS_TASK
    return 1000 + noise[:, 0] + CASES[case](motion), 1000 + noise[:, 1], motion


def effects(case: str, denoise: Json | bool, draws: int) -> list[Estimate]:
    runs = (feedback(DESIGN, *made_up(case, seed), denoise) for seed in range(draws))
    return [block_effect(DESIGN, 1000 * values) for values in runs]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=200)
    draws = parser.parse_args().draws
    print("| In the ROI | Denoised | Mean effect, SD | Runs with p < 0.05 |\n|---|---|---|---|")
    for case in CASES:
        for denoise in (False, FULL):
            found = effects(case, denoise, draws)
            mean, claims = np.mean([e.value for e in found]), np.mean([e.sign != 0 for e in found])
            print(f"| {case} | {'yes' if denoise else 'no'} | {mean:.2f} | {claims:.1%} |")


if __name__ == "__main__":
    main()
