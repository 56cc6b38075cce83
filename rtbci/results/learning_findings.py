"""The evidence on learning and transfer, in words and with its numbers."""

from collections.abc import Iterator, Sequence

from rtbci.errors import listing
from rtbci.messages import Json
from rtbci.results.curves import STAIRCASE
from rtbci.results.estimates import Estimate
from rtbci.results.runs import JudgedRun
from rtbci.results.staircases import staircases_of
from rtbci.results.transfer import Transfer
from rtbci.results.trends import Trend, leading_trend
from rtbci.results.verdict import Finding, stated
from rtbci.signals.columns import Quantity
from rtbci.wording import brief, counted, interval_text, p_text

_TOO_FEW = "Too few runs to judge learning: that takes three training runs, or three sessions."


def on_learning(trends: Sequence[Trend], runs: Sequence[JudgedRun], is_muscle: bool) -> Finding:
    if len(runs) == 1:
        return Finding("improved", "One run cannot show learning.")
    if not (count := sum(each.is_answering for each in runs)):
        return Finding(
            "improved", "Learning is judged on training runs, and these runs include none."
        )
    if count == 1:
        return Finding("improved", "One training run cannot show learning.")
    stairs = next((t for t in trends if t.curve.is_decided and t.curve.signal == STAIRCASE), None)
    if stairs and not (stairs.within or stairs.across):
        return _unsettled(stairs)
    if (trend := leading_trend(trends)) is None:
        return Finding("improved", f"Learning cannot be judged: {_why_no_measure(runs)}.")
    curve, values = trend.curve, [point.value for point in trend.points]
    numbers: Json = {"signal": curve.signal, "measure": curve.measure.key, "values": values}
    if not (trend.within or trend.across):
        course = listing(_shown(value, curve.measure) for value in values)
        detail = f"From run to run, {curve.name} was {course}." if len(values) > 1 else ""
        return stated("improved", _TOO_FEW, f"{detail} {_basis(trend, runs)}", None, numbers)
    verdict, answer, direction = _verdict(trend, is_muscle)
    slopes = {"session": trend.across, "run": trend.within}
    numbers |= {f"per_{step}": slope.numbers for step, slope in slopes.items() if slope}
    headline = f"{verdict}: {curve.name} changed by {_slopes(trend)}."
    numbers["direction"] = direction
    return stated("improved", headline, _basis(trend, runs), answer, numbers)


def _why_no_measure(runs: Sequence[JudgedRun]) -> str:
    decided = [run.decisions for run in runs if run.is_answering and run.has_open_phases]
    measure = "the staircase" if any(map(staircases_of, runs)) else "the hit rate"
    if any(each.is_withheld for each in decided):
        return f"{measure} is withheld while the study is blinded"
    if any(each.is_sham for each in decided):
        return f"{measure} followed the sham"
    return "these runs have no measure in which a rise or a fall counts as better"


def _unsettled(trend: Trend) -> Finding:
    curve, values = trend.curve, [point.value for point in trend.curve.points]
    first, last = (_shown(value, curve.measure) for value in (values[0], values[-1]))
    headline = (
        f"Learning cannot be judged yet: {curve.name} ended the first run at {first} and the last "
        f"at {last}, but a staircase moves even without learning, until it has found the "
        "participant's level."
    )
    detail = (
        "A run counts once the staircase has stopped or turned back. That takes three such runs "
        "of one session, or three sessions, and so far there "
        f"{'is' if len(trend.points) == 1 else 'are'} {counted(len(trend.points), 'run')}."
    )
    numbers = {"signal": curve.signal, "measure": curve.measure.key, "values": values}
    return stated("improved", headline, detail, None, numbers)


def _shown(value: float, quantity: Quantity) -> str:
    return brief(quantity.shown_scale * value) + (" %" if quantity.is_percent else "")


def _verdict(trend: Trend, is_muscle: bool) -> tuple[str, bool | None, int]:
    better = trend.curve.measure.direction
    where = "across sessions" if trend.across else "from run to run"
    if trend.sign and trend.across and not trend.across.sign:
        where = "within sessions, and the change lasted"
    if trend.sign == better and is_muscle:
        return "The results got better, but that may be muscle", None, 0
    if trend.sign == better:
        return f"The participant improved {where}", True, 1
    if trend.sign:
        return f"The participant got worse {where}", False, -1
    if trend.shift and trend.shift.sign == better:
        return "The last result was better than the first, but drift alone could do that", None, 0
    return f"No clear learning {where}", False, 0


def _slopes(trend: Trend) -> str:
    measure = trend.curve.measure
    unit = "" if measure.is_dimensionless else f" {measure.unit}"

    def text(slope: Estimate) -> str:
        shown = " points" if measure.is_percent else unit
        return interval_text(slope.value, slope.low, slope.high, measure.shown_scale, shown)

    slopes = []
    if trend.across:
        slopes.append(f"{text(trend.across)} a session over {len(trend.session_means)} sessions")
    if trend.within:
        slopes.append(f"{text(trend.within)} a training run within a session")
    return ", and by ".join(slopes)


def _basis(trend: Trend, runs: Sequence[JudgedRun]) -> str:
    remarks, offered = [], sum(runs[point.run].is_answering for point in trend.curve.points)
    if len(trend.session_means) == 2:
        remarks.append("Two sessions cannot show a trend across sessions.")
    travelling = sum(runs[p.run].is_answering for p in trend.curve.points if not p.is_settled)
    if travelling:
        remarks.append(
            "Left out, as the staircase had not yet found the participant's level: "
            f"{counted(travelling, 'run')}."
        )
    if len(trend.points) < offered - travelling:
        remarks.append(
            f"Only {len(trend.points)} of {offered} runs with a value can be compared: the others "
            "are unfinished, or differ in their number of trials or their settings."
        )
    if len({runs[point.run].plan.feedback for point in trend.points}) > 1:
        remarks.append("The runs did not all have the same feedback, which can also matter.")
    return " ".join(remarks)


def on_transfer(
    transfers: Sequence[Transfer], runs: Sequence[JudgedRun], is_muscle: bool
) -> Iterator[Finding]:
    roles = {each.role for each in runs}
    if "transfer" in roles and not transfers:
        lack = "a baseline run" if "baseline" not in roles else "more blocks or trials"
        if any(each.has_open_phases for each in runs if each.role in ("baseline", "transfer")):
            lack = "baseline and transfer runs without `until`"
        yield Finding("transfer", f"Transfer cannot be judged: that takes {lack}.")
    for each in transfers:
        is_doubted = is_muscle and each.sign > 0
        verdict = ("No clear transfer", "The skill transferred", "Transfer was worse than baseline")
        lead = "Better after training, but that may be muscle" if is_doubted else verdict[each.sign]
        text = (
            f"{lead}: without feedback, {each.name} was {_shown(each.before, each.quantity)} at "
            f"baseline and {_shown(each.after, each.quantity)} after training "
            f"({p_text(each.p_value)})."
        )
        numbers = {"measure": each.name, "baseline": each.before, "transfer": each.after}
        numbers |= each.gain.numbers | {"p": each.p_value, "direction": each.sign}
        yield Finding("transfer", text, None if is_doubted else each.sign > 0, numbers)
