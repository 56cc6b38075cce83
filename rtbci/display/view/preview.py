"""Every distinct screen of a protocol, in order, without EEG and without a clock."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from msgspec.structs import replace

from rtbci.core.scheduler import PAUSE
from rtbci.display.settings import Buttons
from rtbci.display.view.sequencer import FrameSequencer, View
from rtbci.feedback.base import FeedbackSettings
from rtbci.feedback.examples import example_levels
from rtbci.protocol.load import Protocol
from rtbci.protocol.model import TIMEOUT, PhaseSettings, Trial
from rtbci.protocol.plan import PlannedRun, make_plan, pick_runs
from rtbci.protocol.trials import awaited_outcomes, fill_in, occurs, stimuli_of, variants
from rtbci.protocol.words import check_language, words_of
from rtbci.scenes import Levels, Notice, Order, Scene, Stimulus, UseFeedback, Words

HOLD_SECONDS = 86_400.0  # how long a display keeps a screen


@dataclass(frozen=True)
class PreviewScreen:
    """One screen. `layout.picture(view)` draws it, and so does a display that gets its orders."""

    run: str  # empty for a screen that belongs to none
    caption: str  # for the operator, such as "Phase left, feedback at the target"
    view: View
    orders: tuple[Order, ...]  # for the time 0; they need no earlier order

    def orders_at(self, time: float) -> list[Order]:
        """Return the orders that put it on a display at `time`, and keep it there."""
        return [_delayed(order, time) for order in self.orders]


def preview_screens(
    protocol: Protocol,
    runs: Sequence[str] | None = None,
    buttons: Buttons | None = None,
    language: str | None = None,
    has_trigger: bool = False,
) -> list[PreviewScreen]:
    """Return the screens of these runs, or of all. One that recurs is listed where it first comes.

    Counterbalanced runs are in the first participant's order, and trials in the order of `vary`.
    """
    if language is not None:
        check_language(protocol, language, "--language")
    plan, words = make_plan(protocol, "1", 0), words_of(protocol, language)
    distinct: dict[str, PreviewScreen] = {}
    for run, caption, orders in _session(protocol, plan, pick_runs(plan, runs), words, has_trigger):
        # As text, since a neutral level is NaN, which equals nothing.
        if (key := repr(orders)) not in distinct:
            orders = (words, *orders)
            distinct[key] = PreviewScreen(run, caption, _view_after(orders, buttons), orders)
    return list(distinct.values())


def _session(
    protocol: Protocol,
    plan: Sequence[PlannedRun],
    runs: Sequence[PlannedRun],
    words: Words,
    has_trigger: bool,
) -> Iterator[tuple[str, str, tuple[Order, ...]]]:
    seen: set[tuple[str, str | None]] = set()
    for run in runs:
        title = words.say("run_title", number=plan.index(run) + 1, count=len(plan))
        text = words.translate(run.instructions)
        yield run.name, "Instructions", (Notice(title, text, words.say("start_hint")),)
        if has_trigger:
            ready = Notice(words.say("scanner_title"), words.say("scanner_text"))
            yield run.name, "Waiting for the scanner", (ready,)
        trial = protocol.run_settings(run.name).trial
        if (trial, run.feedback) not in seen:
            seen.add((trial, run.feedback))
            feedback = protocol.feedback[run.feedback] if run.feedback else None
            for caption, orders in _trial(protocol.trials[trial], feedback, protocol.update_rate):
                yield run.name, caption, orders
        yield run.name, "While the operator pauses", (Scene(0.0, HOLD_SECONDS, PAUSE, ""),)
        yield run.name, "After the run", (Notice(words.say("after_run")),)
        for name in run.ask:
            question = replace(protocol.questions[name].order(name), is_preview=True)
            yield run.name, f"Question {name}", (question,)
    yield "", "Farewell", (Notice(words.say("farewell_title"), words.say("farewell_text")),)


def _trial(
    trial: Trial, feedback: FeedbackSettings | None, update_rate: float
) -> Iterator[tuple[str, tuple[Order, ...]]]:
    for values in variants(trial):
        for phase, after, stimuli in _phases(trial, values):
            name = fill_in(phase.name, values)
            varied = ", ".join(f"{key} {value}" for key, value in values.items() if value != name)
            variant = f"for {varied}" if varied and _is_varied(trial, phase) else ""
            parts = [f"Phase {name}", variant, after]
            shown = [each for each in stimuli if each.kind != "feedback" or feedback]
            for time, scene in _stills(name, shown, max(phase.duration)):
                caption = ", ".join(filter(None, [*parts, f"from {time:g} s" if time else ""]))
                onsets = [each.at for each in scene.stimuli if each.kind == "feedback"]
                if not (feedback and onsets):
                    yield caption, (scene,)
                    continue
                use = UseFeedback(feedback.model_dump(mode="json"), 1 / update_rate)
                if min(onsets) > 0:  # it is hidden, but an image still makes room for it
                    yield caption, (use, scene)
                    continue
                for state, levels in example_levels(feedback, name).items():
                    orders = (use, Levels(1, levels, HOLD_SECONDS, name), scene)
                    yield f"{caption}, feedback {state}", orders


def _is_varied(trial: Trial, phase: PhaseSettings) -> bool:
    """Tell whether the varied values decide that a phase occurs, or what it shows."""
    conditions = [phase.when, *(each.when for each in phase.show)]
    is_chosen = any(name in when for name in trial.vary for when in conditions)
    return is_chosen or any("$" in each.content for each in phase.show)


def _phases(
    trial: Trial, values: dict[str, str]
) -> Iterator[tuple[PhaseSettings, str, tuple[Stimulus, ...]]]:
    """Yield each phase once for each set of stimuli that the outcomes before it can choose."""
    possible = [""]  # the trial's latest outcome
    for phase in trial.phases:
        if not occurs(phase.when, values):
            continue
        awaited = awaited_outcomes(phase.when, values)
        reaching = [outcome for outcome in possible if not awaited or outcome in awaited]
        stimuli = stimuli_of(phase, values)
        chosen_by: dict[tuple[Stimulus, ...], list[str]] = {}
        for outcome in reaching:
            shown = (each for each in stimuli if not each.outcomes or outcome in each.outcomes)
            chosen_by.setdefault(tuple(shown), []).append(outcome or "no outcome")
        for chosen, outcomes in chosen_by.items():
            depends = awaited or len(chosen_by) > 1
            yield phase, f"after {' or '.join(outcomes)}" if depends else "", chosen
        if phase.until and reaching:
            kept = (outcome for outcome in possible if outcome not in reaching)
            possible = list(dict.fromkeys([*kept, *phase.until, TIMEOUT]))


def _stills(
    phase: str, stimuli: Sequence[Stimulus], duration: float
) -> Iterator[tuple[float, Scene]]:
    """Yield a scene that stands still, for each time at which a phase's stimuli change."""
    spans = [
        (each, round(each.at, 6), round(each.at + (each.duration or duration), 6))
        for each in stimuli
    ]
    ends = {end for each, _, end in spans if each.kind != "sound"}
    # The layout leaves room for all that a phase shows. So the whole phase follows the still.
    whole = tuple(replace(s, at=HOLD_SECONDS + s.at) for s in stimuli if s.kind != "sound")
    for time in sorted({0.0, *(start for _, start, _ in spans), *ends}):
        if time < duration:
            still = tuple(
                replace(each, at=0.0, duration=each.duration if is_sound else HOLD_SECONDS)
                for each, start, end in spans
                if (start == time if (is_sound := each.kind == "sound") else start <= time < end)
            )
            yield time, Scene(0.0, HOLD_SECONDS + duration, still + whole, phase)


def _view_after(orders: Sequence[Order], buttons: Buttons | None) -> View:
    sequencer = FrameSequencer(buttons)
    for order in orders:
        sequencer.take(order)
    return sequencer.frame(0.0, period=0.0).view


def _delayed(order: Order, time: float) -> Order:
    if isinstance(order, Scene):
        return replace(order, onset=order.onset + time)
    if isinstance(order, Levels):
        return replace(order, expires=order.expires + time)
    return order
