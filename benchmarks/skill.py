"""Corrected classDis on made-up EEG: its mean and spread, and how often its interval is right."""

import numpy as np

import rtbci
from rtbci.arrays import Floats
from rtbci.dsp.separation import Blocks, separation, separation_interval, tangent_blocks
from rtbci.recording.environment import one_blas_thread

CHANNELS, SAMPLES, DRAWS, POOL = 8, 100, 400, 4000
EFFECTS = {"none": 1.0, "weak": 0.9, "strong": 0.75}  # the amplitude of each class's own channel
DESIGNS = {
    "8 + 8": ((8, 8), 1),
    "32 + 32": ((32, 32), 1),
    "6 + 20 + 9": ((6, 20, 9), 1),
    "6 + 6 blocks of 4": ((6, 6), 4),
}


def matrices(
    rng: np.random.Generator, label: int, amplitude: float, blocks: int, each: int
) -> Floats:
    """The epochs of a block share each channel's gain, which varies by 10 % between blocks."""
    gains = np.exp(rng.normal(0, 0.1, (blocks, CHANNELS, 1))).repeat(each, axis=0)
    gains[:, label] *= amplitude
    epochs = rng.normal(size=(blocks * each, CHANNELS, SAMPLES)) * gains
    return epochs @ epochs.swapaxes(1, 2) / SAMPLES


def classes(
    rng: np.random.Generator, amplitude: float, sizes: tuple[int, ...], each: int
) -> list[Blocks]:
    groups = [list(matrices(rng, label, amplitude, n, each)) for label, n in enumerate(sizes)]
    return tangent_blocks(groups, [np.repeat(range(n), each).tolist() for n in sizes])


def main() -> None:
    rng = np.random.default_rng(0)
    print("| Effect | True value | Trials | Mean | SD | Interval holds it |")
    print("|---|---|---|---|---|---|")
    for effect, amplitude in EFFECTS.items():
        endless = (matrices(rng, label, amplitude, POOL, 1) for label in (0, 1))
        true = rtbci.class_dis_corrected(*endless) if amplitude < 1 else 0.0
        for design, (sizes, each) in DESIGNS.items():
            drawn = [classes(rng, amplitude, sizes, each) for _ in range(DRAWS)]
            values = [separation(*found).value for found in drawn]
            low, high = np.transpose([separation_interval(*found) for found in drawn])
            numbers = f"{np.mean(values):.3f} | {np.std(values):.3f}"
            held = np.mean((low < true) & (true < high))
            print(f"| {effect} | {true:.3f} | {design} | {numbers} | {100 * held:.0f} % |")


if __name__ == "__main__":
    with one_blas_thread():
        main()
