"""Parameters, outcomes and outputs on the console."""

import json
from contextlib import closing

from msgspec.structs import replace
from playwright.sync_api import expect

from rtbci import events
from rtbci.console.link import Console
from rtbci.console.state import ConsoleState
from rtbci.console.wire import Batch
from rtbci.decisions import PhaseOutcome, Switch
from rtbci.live.stream import blind
from rtbci.lsl import now
from rtbci.messages import Phase
from rtbci.protocol.plan import make_plan
from tests.protocol.ruled import ruled_protocol
from tests.support import console_columns, eeg_info, wait_for

MARKUP = "<b>bold</b>"
PROTOCOL = ruled_protocol()
PLAN = make_plan(PROTOCOL, "1", 0)[0]
OPENED = events.Opened(
    *("1", "1", "p", "r", eeg_info(), (), 16, console_columns(), {}, (), (), False),
    outcomes=PROTOCOL.outcomes,
    outputs=("glove", MARKUP),
)


def parts_after(time, updates):
    board = ConsoleState()
    board.take(Batch(time, updates))
    return {name: json.loads(part) for name, part in board.parts("signals").items()}


def test_a_trial_that_ends_early_moves_the_progress_and_shortens_its_phase():
    onsets = {0: 0.0, 1: 0.75, 2: 1.0, 4: 1.25}  # a hit after 0.25 s, which skips `again`
    phases = [
        Phase(PLAN.phases[n].name, t, PLAN.phases[n].duration, 1, {}, n) for n, t in onsets.items()
    ]

    parts = parts_after(2.0, [OPENED, events.Started.of(PLAN, 0.0), *phases])

    assert parts["course"]["elapsed"] == PLAN.phases[5].onset == 3
    assert [span[:2] for span in parts["signals"]["phases"]][1:3] == [[0.75, 1], [1, 1.25]]


def test_blinded_nothing_is_said_of_outcomes_outputs_or_staircases():
    updates = [replace(OPENED, is_blinded=True), events.Parameters.of(PROTOCOL)]
    updates += [PhaseOutcome(1, 0, 1, "hit", 0), Switch(1, 0, "glove")]

    parts = parts_after(1.0, [each for update in updates if (each := blind(update, "operator"))])

    assert not any(parts["decisions"].values())
    assert {line["name"] for line in parts["parameters"] if not line["value"]} == {"distance"}


def test_the_operator_changes_a_parameter_and_follows_the_run(page):
    row, field = page.locator("#parameters li").first, page.get_by_label("threshold", exact=True)
    decisions = page.locator("#decisions")
    with closing(Console(0)) as console:

        def announce(**values):
            console.send(events.Parameters.of(PROTOCOL.with_values(values)))

        page.goto(console.url)
        console.send(OPENED)
        announce()
        console.send(events.Started.of(PLAN, now()))
        expect(field).to_have_value("-10")

        field.fill("-9")
        announce(threshold="-15 %", distance="0.45")
        console.send(PhaseOutcome(1, 0, 1, "hit", 0))
        console.send(Switch(1, 0, "glove"))
        expect(decisions).to_contain_text("hit1miss0timeout0distance (staircase)0.45")
        expect(decisions.locator(".on")).to_contain_text("glove")
        page.keyboard.type("0\n")
        (command,) = wait_for(console.poll)
        assert (command.action, command.text) == ("set", "threshold -90 %")

        console.send(events.Refused(command, f"set threshold: {MARKUP} is out of range."))
        console.send(Switch(2, 0, "glove", "veto"))
        console.send(Switch(2, 0, MARKUP, "for", is_dose_reached=True))
        expect(row).to_contain_text(f"{MARKUP} is out of range. (now -15 %)")
        expect(decisions).to_contain_text("Offended by: a veto")
        expect(decisions.locator(".attention")).to_contain_text("dose reached")
        assert page.locator("#alarms .warning, #decisions b, #parameters small b").count() == 0
        field.press("Escape")
        expect(field).to_have_value("-15")

        field.fill("-30")
        field.press("Enter")
        console.send(wait_for(console.poll)[0])
        announce(threshold="-30 %")
        expect(row.locator("small")).to_have_text("-80 % to -5 %")
        expect(field).to_have_value("-30")
