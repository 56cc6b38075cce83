"""The evidence on modulation and distinctness, in words and with its numbers."""

from collections.abc import Iterator, Sequence

from rtbci.messages import Json
from rtbci.results.contrasts import LEAST_BLOCKS
from rtbci.results.evidence import LEAST_TRIALS, Accuracy, Distinctness, Evidence, Movement
from rtbci.results.rule_findings import on_hits
from rtbci.results.verdict import Finding, stated
from rtbci.signals.results import Aspect
from rtbci.wording import brief, counted, interval_text, joined, p_text, percent

_IF_MUSCLE = ", but that may be muscle"


def on_modulation(evidence: Evidence, is_muscle: bool) -> Iterator[Finding]:
    yield _modulated(evidence, is_muscle)
    yield from (on_hits(each, is_muscle) for each in evidence.hits)
    if evidence.against_rest:
        yield _against_rest(evidence.against_rest)
    # A baseline need not have the feedback's phases, nor a transfer run any time between them.
    if evidence.is_answering or any(each.contrast.blocks for each in evidence.movements):
        yield from map(_movement, evidence.movements)
    if evidence.between:
        yield _distinct(evidence.between, evidence.distinct, is_muscle)
    if evidence.accuracy:
        yield _accuracy(evidence.accuracy)
    if evidence.fewest_trials is not None and evidence.fewest_trials < LEAST_TRIALS:
        text = (
            f"Too few trials to test the EEG's patterns: a class had {evidence.fewest_trials}, "
            f"and {LEAST_TRIALS} are needed."
        )
        yield Finding("too_few_trials", text, None, {"trials": evidence.fewest_trials})


def _modulated(evidence: Evidence, is_muscle: bool) -> Finding:
    if not evidence.is_answering:
        return Finding(
            "modulated", "Modulation is judged on training runs, and these runs include none."
        )
    answer = evidence.has_changed
    if answer is None and evidence.accuracy:  # a decoder can be all that a protocol measures
        is_online = evidence.accuracy.scores[0].measure.aspect is Aspect.ACCURACY
        answer = evidence.accuracy.is_clear if is_online else None
    elif answer is False and evidence.is_distinct_in_training:
        return Finding("modulated", "No clear change against rest, though the classes differed.")
    if answer and is_muscle:
        return Finding("modulated", f"The signals followed the task{_IF_MUSCLE}.")
    text = {
        True: "The participant modulated.",
        False: "No clear modulation.",
        None: "These data cannot tell whether the participant modulated.",
    }[answer]
    return Finding("modulated", text, answer)


def _against_rest(tests: Sequence[Distinctness]) -> Finding:
    def named(is_clear: bool) -> str:
        chosen = (each for each in tests if each.is_clear == is_clear)
        return joined(f"{each.scores[0].group} ({p_text(each.p_value)})" for each in chosen)

    clear, unclear = named(True), named(False)
    headline = f"The EEG did not clearly differ from rest in {unclear}."
    if clear:
        others = f", but not clearly in {unclear}" if unclear else ""
        headline = f"The EEG differed from rest in {clear}{others}."
    numbers = {each.scores[0].group: _numbers(each) for each in tests}
    return stated("against_rest", headline, " ".join(map(_values, tests)), bool(clear), numbers)


def _distinct(test: Distinctness, answer: bool | None, is_muscle: bool) -> Finding:
    verdict = "distinct" if test.is_clear else "not clearly distinct"
    doubt = _IF_MUSCLE if answer and is_muscle else ""
    if answer is None:
        doubt = ", though the decoder told them apart"
    headline = f"The classes were {verdict} ({p_text(test.p_value)}){doubt}."
    return stated("distinct", headline, _values(test), None if doubt else answer, _numbers(test))


def _values(test: Distinctness) -> str:
    last = test.scores[-1]
    values = [s.value for s in test.scores if s.measure == last.measure and s.value is not None]
    name = f"The {last.name}"
    if len(values) == 1:
        return f"{name} was {last.text}."
    return f"{name} was {brief(min(values))} to {brief(max(values))} in {len(values)} runs."


def _numbers(test: Distinctness) -> Json:
    runs = [{"measure": s.measure.key, "value": s.value, "p": s.p_value} for s in test.scores]
    return {"p": test.p_value, "is_clear": test.is_clear, "runs": runs}


def _accuracy(accuracy: Accuracy) -> Finding:
    measure, trials = accuracy.scores[0].measure, counted(accuracy.trials, "trial")
    numbers = {
        key: getattr(accuracy, key) for key in ("value", "low", "high", "trials", "chance", "bound")
    } | {"measure": measure.key}
    result = f"{measure.title} was {percent(accuracy.value)} over {trials}"
    if accuracy.is_clear is None:
        text = f"The decoder's {result}. That is too few trials to tell from guessing."
        return Finding("decoder", text, None, numbers)
    verdict = "beat" if accuracy.is_clear else "did not clearly beat"
    headline = (
        f"The decoder {verdict} chance: its {result}. Chance is {percent(accuracy.chance)}, "
        f"and the significance bound {percent(accuracy.bound)}."
    )
    detail = f"The 95 % interval is {100 * accuracy.low:.0f} to {percent(accuracy.high)}."
    return stated("decoder", headline, detail, accuracy.is_clear, numbers)


def _movement(movement: Movement) -> Finding:
    contrast, about = movement.contrast, movement.contrast.driver.about
    name, phases = contrast.driver.column, joined(contrast.phases)
    numbers: Json = {"signal": name, "phases": contrast.phases, "blocks": contrast.blocks}
    unlike = counted(contrast.unlike_runs, "run")
    left_out = (
        f"Left out, as the signal was computed differently: {unlike}."
        if contrast.unlike_runs
        else ""
    )
    if contrast.biased_runs:
        reason = "the phase ends when the signal meets a condition, which biases its mean"
        if not contrast.blocks:
            headline = f"The feedback signal {name} cannot be tested in {phases}: {reason}."
            return stated("feedback_signal", headline, left_out, None, numbers)
        left_out += f" Left out, as {reason}: {counted(contrast.biased_runs, 'run')}."
    if contrast.effect is None or movement.p_value is None:
        headline = (
            f"Too few blocks to test {name} in {phases}: {contrast.blocks} could be compared, "
            f"and {LEAST_BLOCKS} that vary are needed."
        )
        return stated("feedback_signal", headline, left_out, None, numbers)
    scale, unit = about.shown_scale, "" if about.is_dimensionless else f" {about.unit}"
    unit = " %" if about.is_percent else unit
    own, other = (f"{brief(scale * mean)}{unit}" for mean in contrast.means)
    against = f"in {joined(contrast.others)}" if contrast.others else "between the blocks"
    verdict = ("did not clearly move", "moved towards its target", "moved away from its target")
    headline = (
        f"The feedback signal {name} {verdict[movement.sign]}: {own} in {phases}, "
        f"and {other} {against} ({p_text(movement.p_value)})."
    )
    effect = contrast.effect
    numbers |= effect.numbers | {"means": contrast.means, "p": movement.p_value}
    # The interval is not corrected, so beside an unclear test it could seem to say the opposite.
    size = interval_text(effect.value, effect.low, effect.high, scale, unit)
    detail = f"The move was {size}, over" if movement.sign else "That rests on"
    detail = (
        f"{detail} "
        f"{counted(contrast.blocks, 'block')}{' for each target' if contrast.others else ''}."
    )
    numbers["direction"] = movement.sign
    return stated(
        "feedback_signal", headline, f"{detail} {left_out.strip()}", movement.sign > 0, numbers
    )
