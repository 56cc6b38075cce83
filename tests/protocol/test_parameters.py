import pytest

import rtbci
from rtbci.protocol.load import protocol_from_data, protocol_to_data
from rtbci.protocol.plan import make_plan, planned_anew
from tests.protocol.ruled import ruled_fields, ruled_protocol
from tests.support import short_fields, write_yaml

OPEN = "trials__reach__phases__1"


def test_values_reach_every_sort_of_setting():
    protocol = ruled_protocol(
        parameters__blocks="2",
        parameters__around={"by": "hand", "left": ["C4", "FC2"], "right": ["C3", "FC1"]},
        artefacts={"amplitude": "200 uV", "channels": "$around"},
        runs__0__repeat="2 * $blocks",
        runs__0__instructions="$blocks - $blocks, with the $hand hand, for $$5",
        trials__reach__phases__0={
            "name": "rest",
            "duration": "$blocks s",
            "show": [{"text": "$side ${hand}s $$"}],
        },
    ).with_values({"peak": "9.5 Hz", "hand": "LEFT", "distance": "0.75"})

    assert (protocol.signals["mu"].band, protocol.signals["mu"].derivation.text) == (
        (7.5, 11.5),
        "C4",
    )
    assert protocol.feedback["ball"].x.target == {"left": -0.75, "right": 0.75}
    assert protocol.artefacts.channels == ("C4", "FC2")
    (run,) = make_plan(protocol, "1", 0)
    first = run.phases[0]
    assert (run.phases[-1].trial, first.duration) == (8, 2)
    assert first.stimuli[0].content == f"{first.values['side']} lefts $"
    assert run.instructions == "2 - 2, with the left hand, for $5"


def test_participants_share_one_protocol_and_it_travels_with_its_values():
    one, other = ruled_protocol(), ruled_protocol().with_values({"peak": "11 Hz"})
    assert one.model_dump(mode="json") == other.model_dump(mode="json")
    assert protocol_from_data(protocol_to_data(other)).signals == other.signals != one.signals


def test_a_run_is_planned_anew_with_the_same_trials():
    changes = {"trials__reach__phases__0__duration": "$pause"}
    pause = {"default": "1 s", "range": "1-5 s", "live": True}
    protocol = ruled_protocol(parameters__pause=pause, **changes)
    (run,) = make_plan(protocol, "1", 3)
    again = planned_anew(protocol.with_values({"pause": "3 s"}), run, 3)
    assert [each.name for each in again.phases] == [each.name for each in run.phases]
    assert again.duration == run.duration + 20 * 2


def test_a_protocol_without_the_new_words_keeps_its_meaning():
    fields = short_fields(runs__0__instructions="You earn $hand and $$")
    fields["signals"]["outcomes"] = fields["signals"]["mu_left"]
    fields["trials"]["imagine"]["vary"]["outcome"] = ["win", "lose"]
    fields["trials"]["imagine"]["phases"][0]["show"] = [{"cross": True, "when": {"outcome": "win"}}]
    (run,) = make_plan(rtbci.load_protocol(fields), "1", 0)
    assert run.instructions == "You earn $hand and $$"
    rests = [each for each in run.phases if each.name == "rest"]
    shown = {each.values["outcome"]: [s.outcomes for s in each.stimuli] for each in rests}
    assert shown == {"win": [()], "lose": []}


@pytest.mark.parametrize(
    ("path", "value", "on_line", "words"),
    [
        ("outputs__glove__when", "erd < $treshold", "$treshold", "Did you mean 'threshold'"),
        ("outputs__glove__when", "edr < -0.2", "edr", "Did you mean 'erd'"),
        ("outputs__glove__when", "mu > 20 uV", "20 uV", "one side is in µV², and the other"),
        ("outputs__glove__when", "erd * 2", "erd * 2", "is no condition"),
        ("outputs__glove__when", "erd < -25", "erd < -25", "cannot reach -25 (which is -2500 %)"),
        ("outputs__glove__veto", "mu > 1 or -30 > erd", "-30 > erd", "erd is never below -1"),
        ("outputs__glove__when", "erd < threshold", "< threshold", "Write $threshold"),
        ("signals__mu__derivation", "site", "derivation: site", "Write $site"),
        ("outputs__glove__phases", "lft", "lft", "no phase 'lft'"),
        ("outputs__glove__hold", "9 s", "9 s", "would never start"),
        ("update_rate", "2 Hz", "update_rate", "could not be stopped in time"),
        ("signals__mu__band__to", "$peak + 2 s", "2 s", "one side is in Hz"),
        ("signals__mu__window", "$peak / 0", "/ 0", "has no value"),
        ("signals__mu__window", "$distance * 1 s", "* 1 s", "fixed when a run begins"),
        ("runs__0__instructions", "Go $threshold", "Go", "fixed when the session begins"),
        ("signals__outcomes", {"kind": "relative", "signal": "mu"}, "outcomes", "uses this name"),
        ("parameters__side", "3", "side:", "a parameter has this name too"),
        ("parameters__threshold__default", "-90 %", "-90 %", "out of range"),
        ("parameters__threshold__range", "1-2 Hz", "1-2 Hz", "Write it like -10 %"),
        ("parameters__peak", {"default": "3", "live": True}, "live", "needs a `range`"),
        ("parameters__site__lft", "Cz", "lft", "Did you mean 'left'"),
        ("parameters__site__right", "C3 +", "$site", "when hand is right"),
        ("parameters__distance__range", "0 to 2", "$distance", "when distance is 0"),
        ("parameters__distance__staircase__up", "hti", "hti", "Did you mean 'hit'"),
        (f"{OPEN}__until__hit", "feedback.y >= 1", "feedback.y", "no feedback level 'y'"),
        (f"{OPEN}__until__timeout", "erd > 9", "erd > 9", "Choose another name"),
        (f"{OPEN}__when", {"outcome": "hit"}, "outcome", "no earlier phase"),
        ("trials__reach__phases__3__when", {"outcome": "mis"}, "mis", "Did you mean 'miss'"),
    ],
)
def test_a_fault_is_named_on_its_line(tmp_path, path, value, on_line, words):
    file = write_yaml(tmp_path / "p.yaml", ruled_fields(**{path: value}))
    with pytest.raises(rtbci.InputError) as raised:
        rtbci.load_protocol(file)
    line = int(str(raised.value).removeprefix(f"{file}:").split(":")[0])
    assert words in str(raised.value)
    assert on_line in file.read_text().splitlines()[line - 1]


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ("hnd=left", "Did you mean 'hand'"),
        ("hand=both", "Choose from: left, right"),
        ("site=Cz", "the parameter 'hand'"),
        ("threshold=-30", "out of range"),
        ("peak=9,5 Hz", "decimal point"),
        ("peak=9 s", "Write it like 10 Hz"),
        ("peak=1 Hz", "signals.mu.band"),
        ("peak", "NAME=VALUE"),
    ],
)
def test_a_wrong_value_is_refused(cli, tmp_path, given, words):
    status, _, error = cli("check", write_yaml(tmp_path / "p.yaml", ruled_fields()), "--set", given)
    assert (status, words in error) == (2, True), error


def test_check_warns_of_a_target_without_its_percent_sign(cli, tmp_path):
    for target, is_warned in (("-60", True), ("-60 %", False)):
        fields = ruled_fields(feedback__ball__x__target={"left": target, "right": 1})
        _, printed, _ = cli("check", write_yaml(tmp_path / "p.yaml", fields))
        assert ("erd is never below -1" in printed) == is_warned


def test_a_value_that_is_a_formula_stays_whole():
    protocol = ruled_protocol(
        parameters__both={"by": "hand", "left": "1 - erd", "right": "erd - 1"},
        parameters__column="mu-2",
        outputs__glove__level="2 * $both",
        outputs__glove__veto="`$column` > 3",
        **{
            "signals__mu-2": {"kind": "formula", "value": "-$both"},
            f"{OPEN}__until": {"hit": "$both / 2 > 1", "miss": "erd < 0"},
        },
    )
    glove = protocol.outputs["glove"]
    assert (glove.level.value({"erd": 5}), glove.veto.columns) == (8, ("mu-2",))
    assert protocol.signals["mu-2"].value.value({"erd": 5}) == -4
    assert protocol.trials["reach"].phases[1].until["hit"] == "(erd - 1) / 2 > 1"


def test_a_derivation_of_several_channels_is_not_split_by_a_sign():
    def read(derivation):
        protocol = ruled_protocol(parameters__site="C3 - FC1", signals__mu__derivation=derivation)
        return protocol.signals["mu"].derivation.weights

    assert read("$site - Cz") == (1, -1, -1)
    for derivation in ("Cz - $site", "0.5 * $site", "$site / 2"):
        with pytest.raises(rtbci.InputError, match="derivation: cannot read"):
            read(derivation)
