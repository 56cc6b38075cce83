"""The findings in words: did the participant modulate, did they learn, and is the record sound?"""

from collections.abc import Iterator, Sequence

from rtbci.analysis.learning.curves import Curve
from rtbci.analysis.learning.evidence import (
    LEAST_BLOCKS,
    Accuracy,
    Distinctness,
    PhaseContrast,
    pool_accuracy,
    pool_distinctness,
)
from rtbci.analysis.learning.quality import (
    MUCH,
    epoch_counts,
    has_wrong_rate,
    head_motion,
    lost_seconds,
)
from rtbci.analysis.learning.records import RunRecord
from rtbci.analysis.learning.trends import Trend, leading_trend
from rtbci.errors import listing
from rtbci.report.sessions.names import (
    brief,
    curve_name,
    run_names,
    with_interval,
)
from rtbci.results.advice import LEAST_TRIALS
from rtbci.signals.results import Aspect
from rtbci.wording import counted, joined, p_text, percent

_TOO_FEW = "Too few runs to judge learning: that takes four in a session, or three sessions."


def on_modulation(curves: Sequence[Curve], contrasts: Sequence[PhaseContrast]) -> Iterator[str]:
    against_rest = pool_distinctness(curves, Aspect.AGAINST_REST)
    between = pool_distinctness(curves, Aspect.BETWEEN_CLASSES)
    accuracy = pool_accuracy(curves)
    if not (against_rest or between or accuracy or any(each.difference for each in contrasts)):
        yield "These data cannot tell whether the participant modulated."
    if against_rest:
        clear = [each.curve.group for each in against_rest if each.is_clear]
        verdict = f"The participant modulated: the EEG differed from rest in {joined(clear)}"
        yield _distinctness(verdict if clear else "No clear modulation against rest", against_rest)
    if between:
        verdict = "distinct" if between[0].is_clear else "not clearly distinct"
        yield _distinctness(f"The classes were {verdict} from each other", between)
    if accuracy:
        yield _accuracy(accuracy)
    for each in contrasts:
        unlike = f" Left out for computing it differently: {counted(each.unlike_runs, 'run')}."
        yield _contrast(each) + (unlike if each.unlike_runs else "")
    if not (against_rest or between) and any(c.measure.aspect is Aspect.STABILITY for c in curves):
        yield (
            f"Distinctness is not judged: that takes a run with {LEAST_TRIALS} trials "
            "or blocks of each class, and rest or a second class."
        )


def _distinctness(verdict: str, pooled: Sequence[Distinctness]) -> str:
    sentences = []
    for each in pooled:
        name, values = curve_name(each.curve), [point.value for point in each.points]
        p_value = ("corrected " if len(pooled) > 1 else "") + p_text(each.p_value)
        if len(values) == 1:
            chance = each.points[0].chance
            sentences.append(f"{name} was {values[0]:.2f} (chance {chance:.2f}, {p_value}).")
        else:
            sentences.append(
                f"{name} was {min(values):.2f} to {max(values):.2f}, above chance in "
                f"{each.runs_above_chance} of {len(values)} runs (together, {p_value})."
            )
    return " ".join([f"{verdict}.", *sentences])


def _accuracy(accuracy: Accuracy) -> str:
    estimate = accuracy.estimate
    verdict = "beat" if estimate.value > accuracy.chance else "did not beat"
    return (
        f"The decoder {verdict} chance: its {curve_name(accuracy.curve)} was "
        f"{percent(estimate.value)} over {counted(accuracy.trials, 'trial')} (95 % interval "
        f"{100 * estimate.low:.0f} to {percent(estimate.high)}; chance {percent(accuracy.chance)})."
    )


def _contrast(contrast: PhaseContrast) -> str:
    difference, name = contrast.difference, f"The feedback signal {contrast.driver.column}"
    each = zip(contrast.means, contrast.phases, contrast.blocks, strict=True)
    means = joined(f"{brief(mean)} in {phase} ({counted(n, 'block')})" for mean, phase, n in each)
    if difference is None:
        return f"{name} averaged {means}. A test takes {LEAST_BLOCKS} blocks that vary."
    verdict = "differed" if difference.sign else "did not clearly differ"
    is_wrong = len(contrast.driver.phases) == 1 and difference.sign == -contrast.driver.direction
    way, size = ", but away from the target" if is_wrong else "", with_interval(difference)
    if len(contrast.phases) == 1:
        return (
            f"{name} {verdict} from its resting baseline{way}. It averaged {size} over "
            f"{contrast.blocks[0]} blocks of {contrast.phases[0]}."
        )
    return (
        f"{name} {verdict} between {joined(contrast.phases)}{way}. "
        f"It averaged {means}: a difference of {size}."
    )


def on_learning(trends: Sequence[Trend], records: Sequence[RunRecord]) -> Iterator[str]:
    leading = leading_trend(trends)
    if len(records) == 1:
        yield "One run cannot show learning."
        return
    if leading is None:
        yield "Learning cannot be judged: no measure with a better and a worse end has values."
        return
    name, usable, all_runs = curve_name(leading.curve), leading.points, leading.curve.points
    basis = ""
    if len(usable) < len(all_runs):
        basis = (
            f" Only {len(usable)} of {len(all_runs)} runs with a value can be compared: the others "
            "are unfinished, or differ in their number of trials or their settings."
        )
    if not (leading.within or leading.across):
        course = ""
        if len(usable) > 1:
            form = percent if leading.curve.measure.is_percent else brief
            course = f" From run to run, {name} was {listing(form(p.value) for p in usable)}."
        yield f"{_TOO_FEW}{course}{basis}"
        return
    if len({records[point.run].summary["feedback"].get("name") for point in usable}) > 1:
        basis += " The runs did not all have the same feedback, which can also make a difference."
    yield f"{_learning(leading)}{basis}"
    changes = [
        f"{curve_name(trend.curve)} {'rose' if slope.sign > 0 else 'fell'} {where} sessions"
        for trend in trends
        for where, slope in (("across", trend.across), ("within", trend.within))
        if trend is not leading and slope and slope.sign
    ]
    if changes:
        yield f"Among the other measures, not corrected for their number: {'; '.join(changes)}."


def _learning(trend: Trend) -> str:
    measure = trend.curve.measure
    scale, unit = measure.shown_scale, "" if measure.is_dimensionless else f" {measure.unit}"
    unit = " points" if measure.is_percent else unit
    sessions, slopes = len(trend.session_means), []
    if trend.across:
        slopes.append(
            f"{with_interval(trend.across, scale, unit)} a session over {sessions} sessions"
        )
    if trend.within:
        slopes.append(f"{with_interval(trend.within, scale, unit)} a run within a session")
    # Across sessions decides where it can be tested, so that there is one test and not two.
    deciding = trend.across or trend.within
    where = "across sessions" if trend.across else "from run to run"
    verdict = {
        1: f"The participant improved {where}",
        0: f"No clear learning {where}",
        -1: f"The participant got worse {where}",
    }[deciding.sign * measure.direction if deciding else 0]
    too_few = " Two sessions cannot show a trend across sessions." if sessions == 2 else ""
    return f"{verdict}: {curve_name(trend.curve)} changed by {', and by '.join(slopes)}.{too_few}"


def on_recording(records: Sequence[RunRecord]) -> Iterator[str]:
    faults: dict[str, list[str]] = {}
    for name, record in zip(run_names(records), records, strict=True):
        for fault in faults_of(record):
            faults.setdefault(fault, []).append(name)
    if faults:
        yield " ".join(f"{fault}: {listing(names)}." for fault, names in faults.items())
    else:
        yield f"{'The run is' if len(records) == 1 else 'Every run is'} complete, with no gaps."
    if any(record.is_blinded for record in records):
        yield "The study is blinded, so the feedback as shown, rewards and answers are withheld."


def faults_of(record: RunRecord) -> list[str]:
    summary, motion, much = record.summary, head_motion(record), f"Over {percent(MUCH)} of the"
    cleaning = summary["rejected"].get("cleaning", {})
    kept, left_out = epoch_counts(record)
    checks = {
        "Unfinished": not record.is_complete,
        "Samples were lost": lost_seconds(record) > 0,
        "The EEG came at the wrong rate": has_wrong_rate(record),
        f"{much} EEG was rejected": (summary["rejected"]["share"] or 0) > MUCH,
        f"{much} EEG was not yet cleaned": cleaning.get("neutral_share", 0) > MUCH,
        f"{much} epochs were left out": left_out > MUCH * (kept + left_out),
        f"{much} feedback was neutral": (summary["feedback"].get("neutral_share") or 0) > MUCH,
        f"{much} volumes moved too far": motion and motion.moved > MUCH * motion.volumes,
    }
    unread = [f"For '{name}', {each.fault}" for name, each in record.results.items() if each.fault]
    return [fault for fault, is_found in checks.items() if is_found] + unread
