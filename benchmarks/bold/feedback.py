"""Takes a series through the live signal `bold_change`, and judges what a participant would see."""

import math
from dataclasses import dataclass

import numpy as np

from rtbci.arrays import Floats
from rtbci.messages import Json, Phase, Volume
from rtbci.results.estimates import Estimate, mean_of
from rtbci.scanner.glm import task_response
from rtbci.signals.base import Block, Context, PlacedVolume, Span
from rtbci.signals.inputs import RoiInput
from rtbci.signals.kinds.bold_change import BoldChangeSettings
from tests.support import eeg_info


@dataclass(frozen=True)
class Design:
    """Rest and task in turn, with `shift` more volumes in the first rest."""

    volumes: int
    tr: float
    shift: int = 0
    block: int = 10  # volumes of rest or of task

    @property
    def blocks(self) -> list[tuple[float, float]]:
        starts = range(self.block + self.shift, self.volumes, 2 * self.block)
        return [(start + 1, min(start + self.block, self.volumes)) for start in starts]

    @property
    def response(self) -> Floats:
        return task_response(self.blocks, self.tr, np.arange(self.volumes) * self.tr)


def feedback(
    design: Design, roi: Floats, nuisance: Floats, motion: Floats, denoise: Json | bool
) -> Floats:
    """Return the unsmoothed value after each volume. The nuisance ROI is called `other`."""
    given = {"kind": "bold_change", "roi": "roi", "smooth": 1, "denoise": denoise}
    source = RoiInput(kind="roi", channels=("roi", "other"), tr=f"{design.tr} s")
    context = Context("x", eeg_info(1 / design.tr), 1 / design.tr, input_name="bold", roi=source)
    signal = BoldChangeSettings.model_validate(given).build(context)
    starts = {0: "rest"} | {first - 1: "task" for first, _ in design.blocks}
    starts |= {last: "rest" for _, last in design.blocks}
    span, values = None, []
    for n in range(design.volumes):
        if n in starts:
            if span:
                span.stop = n
            span = Span(Phase(starts[n], n * design.tr, design.block * design.tr), n)
        volume = Volume(0.0, "bold", n, (roi[n], nuisance[n]), 0.0, False, tuple(motion[n]))
        placed = PlacedVolume(volume, span, ends_span=n + 1 in starts)
        signal.advance(Block(n, np.zeros((1, 1)), [span] * (n in starts), span, [placed]))
        values.append(signal.read({})[0])
    return np.array(values)


def contrast_to_noise(design: Design, values: Floats) -> float:
    """(task mean − rest mean) / √((task variance + rest variance) / 2).

    A volume counts as task while the modelled response is above a half.
    """
    is_task = design.response > 0.5
    task, rest = (values[side & ~np.isnan(values)] for side in (is_task, ~is_task))
    return float(task.mean() - rest.mean()) / math.sqrt((task.var(ddof=1) + rest.var(ddof=1)) / 2)


def block_effect(design: Design, values: Floats) -> Estimate:
    """Each task block less the rest after it, as the report compares them, read by the response."""
    is_task = design.response > 0.5
    stretches = np.split(values, np.flatnonzero(np.diff(is_task)) + 1)
    pairs = zip(stretches[1::2], stretches[2::2], strict=False)
    return mean_of([float(np.nanmean(task) - np.nanmean(rest)) for task, rest in pairs])
