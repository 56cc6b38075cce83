import math

import numpy as np
import pytest

from rtbci.cli import main
from rtbci.config.shipped import find_file
from rtbci.console.screen_preview import ScreenPreview
from rtbci.core.engine import Engine
from rtbci.core.scheduler import PhaseScheduler
from rtbci.core.sham import Sham, ShamMode
from rtbci.errors import InputError
from rtbci.extend import AMBER, Axis, Disc, FeedbackSettings
from rtbci.feedback.kinds import ball, bar
from rtbci.feedback.shapes import BLUE, TEAL
from rtbci.feedback.targets import CuedFeedback
from rtbci.messages import Feedback, Samples, Start
from rtbci.protocol.cues import shared_target_warnings
from rtbci.protocol.load import load_protocol
from rtbci.protocol.plan import make_plan
from rtbci.scenes import Levels, Scene, Stimulus, UseFeedback
from tests.support import eeg_info, noise, short_fields, short_protocol

AXIS = {"signal": "eeg_lat", "target": {"left": -0.5, "right": 0.5}}
KINDS = [
    {"kind": "ball", "x": AXIS},
    *({"kind": kind, **AXIS} for kind in ("bar", "gauge", "tone")),
]
SHIPPED = sorted(path.stem for path in find_file("smr", "protocols").parent.glob("*.yaml"))


def late_levels(protocol, sham=None):
    """Return each phase's last levels, for a participant with clear contralateral ERD."""
    run = make_plan(protocol, "1", 0)[0]
    data = noise(run.duration)
    for phase in run.phases:
        columns = {"right": [0, 1], "left": [2, 3]}.get(phase.name, [])
        data[round(250 * phase.onset) : round(250 * (phase.onset + phase.duration)), columns] *= 0.4
    engine = Engine(protocol, run, eeg_info(), sham=sham)
    phases = [phase for phase, _ in PhaseScheduler(run, 0.0).due(np.inf)]
    messages = (Start(0.0), *phases, Samples(np.arange(len(data)) / 250, data))
    outputs = (output for message in messages for output in engine.step(message))
    return {each.phase: each.levels for each in outputs if isinstance(each, Feedback)}


@pytest.mark.parametrize("feedback", KINDS, ids=lambda each: each["kind"])
def test_both_hands_reach_their_target_and_rest_is_neutral(feedback):
    levels = late_levels(short_protocol(feedback__ball=feedback))

    assert levels["left"][0] > 1
    assert levels["right"][0] > 1
    assert math.isnan(levels["rest"][0])


@pytest.mark.parametrize("name", ["laterality", "source_laterality"])
def test_the_shipped_feedback_serves_both_hands(name):
    feedback = load_protocol(name).feedback["ball"].model_dump(mode="json")

    levels = late_levels(short_protocol(feedback__ball=feedback))

    assert min(levels["left"][0], levels["right"][0]) > 1


@pytest.mark.parametrize("rule", [{"above": 0.2}, {"below": -0.2}])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_reward_pays_for_moving_towards_the_present_target(rule, sign):
    target = {"left": -0.5 * sign, "right": 0.5 * sign}
    feedback = {"kind": "bar", "signal": "eeg_lat", "target": target, "reward": rule}

    levels = late_levels(short_protocol(feedback__ball=feedback))

    for hand in ("left", "right"):
        _, reward, _, _, threshold = levels[hand]
        assert reward == (sign == 1)
        assert threshold == pytest.approx(0.4)


def test_sham_values_meet_the_same_targets():
    protocol = short_protocol(feedback__ball=KINDS[0])
    tracks = (np.full(7, 0.25).tobytes(),) * len(make_plan(protocol, "1", 0)[0].phases)

    levels = late_levels(protocol, Sham(source=ShamMode.YOKED, columns=("eeg_lat",), tracks=tracks))

    assert (levels["left"], levels["right"]) == ((-0.5,), (0.5,))


def test_a_plug_in_only_ever_meets_one_target():
    class Dots(FeedbackSettings):
        dots: tuple[Axis, ...]

        def axes(self):
            return {str(index): axis for index, axis in enumerate(self.dots)}

        def figure(self, levels):
            return [Disc((self.dots[0].target * levels["0"], 0), 0.1, fill=AMBER)]

    left = CuedFeedback(Dots(kind="dots", dots=[AXIS])).during("left")

    assert left.settings.levels({"eeg_lat": -0.25}) == (0.5,)
    assert left.draw([0.5])[0].centre == (-0.25, 0)


def preview(feedback, phase, judged_in):
    screen = ScreenPreview(0.125, is_blinded=False)
    screen.take(UseFeedback(feedback, 0.125))
    screen.take(Scene(0.0, 4.0, (Stimulus("feedback"),), phase))
    screen.take(Levels(1, (0.5,), 9.0, judged_in))
    screen.advance(1.0)
    return screen.shapes()


def places(shapes, colour):
    return {shape["centre"][0] for shape in shapes if shape.get("fill") == colour}


@pytest.mark.parametrize(("phase", "side"), [("left", -1), ("right", 1)])
def test_the_square_stands_on_the_cued_side(phase, side):
    with_ball, with_bar = (preview(feedback, phase, phase) for feedback in KINDS[:2])

    assert places(with_ball, TEAL) == {side * ball.REACH}
    assert places(with_ball, AMBER) == {side * ball.REACH / 2}
    assert places(with_bar, TEAL) == {side * bar.REACH}
    assert places(with_bar, BLUE) == {side * bar.REACH / 4}


def test_the_last_cues_level_is_not_drawn_towards_the_new_target():
    assert places(preview(KINDS[0], "right", judged_in="left"), AMBER) == set()


@pytest.mark.parametrize(
    ("new", "message"),
    [
        ("lfet: -0.5", r"x\.target\.lfet: there is no phase 'lfet'.*left"),
        ("left: 0", r"x\.target\.left: a target of 0"),
        ("left: far", r"x\.target\.left: cannot read 'far'"),
    ],
)
def test_a_wrong_target_is_named_with_its_line(tmp_path, new, message):
    text = find_file("laterality", "protocols").read_text()
    (tmp_path / "p.yaml").write_text(text.replace("left: -0.5", new))
    line = text[: text.index("left: -0.5")].count("\n") + 1

    with pytest.raises(InputError, match=rf"p\.yaml:{line}\b.*{message}"):
        load_protocol(tmp_path / "p.yaml")


def test_a_feedback_without_a_target_where_it_is_shown_is_refused():
    with pytest.raises(InputError, match="it would never move"):
        load_protocol(short_fields(feedback__ball__y__target={"rest": 1}))


def test_check_warns_when_opposite_cues_share_a_target(tmp_path, capsys):
    text = find_file("laterality", "protocols").read_text()
    (tmp_path / "p.yaml").write_text(text.replace("{left: -0.5, right: 0.5}", "0.5"))

    main(["check", str(tmp_path / "p.yaml")])

    assert "left and right share a target for eeg_lat" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("changes", "count"),
    [
        ({"feedback__ball__y__target": {"left": 0.5, "right": 0.4}}, 1),
        ({"signals__skill": {"kind": "relative", "signal": "mu_left"},
          "trials__imagine__phases__1__name": "imagine"}, 1),
        ({"signals__skill": {"kind": "relative", "signal": "mu_left"},
          "trials__imagine__vary": {"hand": ["LH", "RH"]}}, 1),
        ({"feedback__ball__y__signal": "skill.class_dis"}, 0),
        ({"feedback__ball": {"kind": "bar", "signal": "eeg_lat"}}, 0),
    ],
)  # fmt: skip
def test_the_warning_depends_on_what_the_feedback_asks(changes, count):
    assert len(shared_target_warnings(short_protocol(**changes))) == count


@pytest.mark.parametrize("name", SHIPPED)
def test_no_shipped_protocol_sends_opposite_cues_the_same_way(name):
    assert shared_target_warnings(load_protocol(name)) == []
