"""When a session takes the keyboard's focus, and what it says when the focus is gone."""

import pytest

from rtbci.live.focus import FocusKeeper
from rtbci.scenes import Focus, TakeFocus


def keeper(scanner_key="", has_buttons=False):
    orders, notes = [], []
    return FocusKeeper(orders.append, notes.append, scanner_key, has_buttons), orders, notes


def test_the_focus_is_taken_only_when_keys_begin_to_count():
    focus, orders, _ = keeper("5")
    stages = ["waiting", "preparing", "awaiting trigger", "running", "running", "pausing", "paused"]
    taken_at = []
    for stage in [*stages, "running", "summing up", "asking", "asking", "waiting"]:
        focus.enter(stage)
        taken_at += [stage] * len(orders)
        orders.clear()

    assert taken_at == ["awaiting trigger", "running", "running", "asking", "asking"]


@pytest.mark.parametrize(
    ("key", "stage", "after"),
    [("5", "running", [TakeFocus()]), ("5", "waiting", []), ("", "running", [])],
)
def test_a_control_gives_the_focus_back_only_for_the_scanners_key(key, stage, after):
    focus, orders, _ = keeper(key)
    focus.enter(stage)
    orders.clear()
    focus.after_command()
    assert orders == after


@pytest.mark.parametrize(
    ("rig", "stage", "level", "missed"),
    [
        (("5", True), "awaiting trigger", "warning", "the scanner's key 5, the buttons and Escape"),
        (("5", False), "asking", "warning", "the answers and Escape"),
        (("", False), "running", "news", "Escape"),
    ],
)
def test_a_lost_focus_names_the_keys_and_its_return_clears_that(rig, stage, level, missed):
    focus, _, notes = keeper(*rig)
    focus.hear(Focus(is_held=False), 0.0)  # the operator types between runs
    focus.hear(Focus(is_held=True), 1.0)
    focus.enter(stage)
    focus.hear(Focus(is_held=False), 2.0)
    focus.hear(Focus(is_held=True), 3.0)

    lost, back = notes
    assert (lost.time, lost.level) == (2.0, level)
    assert f"misses {missed}." in lost.text
    assert (back.level, back.about) == ("news", lost.about)
