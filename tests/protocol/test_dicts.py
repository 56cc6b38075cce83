"""Protocols given as dicts, and sent to another process."""

import copy
import json
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from ruamel.yaml import YAML

import rtbci
from rtbci.config.shipped import shipped_folder
from rtbci.protocol.load import protocol_from_data, protocol_to_data
from tests.support import noise, save_fif, short_fields, write_yaml

SHIPPED = sorted(shipped_folder("protocols").glob("*.yaml"))


@pytest.mark.parametrize("file", SHIPPED, ids=lambda file: file.stem)
def test_a_dict_means_what_its_file_does_and_both_can_be_sent(file):
    protocol = rtbci.load_protocol(file)
    assert rtbci.load_protocol(YAML(typ="safe").load(file)) == protocol
    received = protocol_from_data(json.loads(json.dumps(protocol_to_data(protocol))))
    assert (received, received.folder) == (protocol, file.parent)


def test_pythons_and_numpys_values_are_read_and_left_alone():
    fields = short_fields(
        name=7,
        progress=np.False_,
        runs__0__repeat=np.int64(3),
        feedback__ball__y={
            "signal": "eeg_lat",
            "start": Fraction(1, 20),
            "target": np.float32(0.1),
        },
        trials__imagine__vary={"hand": np.array(["left", "right"]), 2: range(2), "x": (0.5, 1)},
    )
    before = repr(fields)
    typed = short_fields(
        name="7",
        progress="false",
        feedback__ball__y={"signal": "eeg_lat", "start": "0.05", "target": "0.1"},
        trials__imagine__vary={"hand": ["left", "right"], "2": ["0", "1"], "x": ["0.5", "1"]},
    )
    assert rtbci.load_protocol(fields) == rtbci.Protocol.model_validate(typed)
    assert repr(fields) == before


def test_a_stimulus_is_found_from_the_working_folder_even_after_leaving_it(tmp_path, monkeypatch):
    Image.new("RGB", (8, 8)).save(tmp_path / "own.png")
    monkeypatch.chdir(tmp_path)
    fields = short_fields(trials__imagine__phases__0__show=[{"image": Path("own.png")}])
    protocol = rtbci.load_protocol(fields)
    monkeypatch.chdir(tmp_path.parent)
    received = protocol_from_data(protocol_to_data(protocol))
    assert received.files("image") == {"own.png": tmp_path / "own.png"}
    with pytest.raises(rtbci.InputError, match=r"phases\[1\].show\[1\].image: .*own.png"):
        rtbci.load_protocol(fields)


def nested(depth, width):
    value = "x"
    for _ in range(depth):
        value = [value] * width
    return value


def cycle():
    value = {"kind": "eeg"}
    value["again"] = [value]
    return value


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"signals__mu_left__band": (8, 12)}, "signals.mu_left.band: cannot read .* 8-12 Hz"),
        ({"signals__mu_left__window": 0.5}, "signals.mu_left.window: cannot read '0.5'.* 2 s"),
        ({"signals__mu_left__bnad": "1-2 Hz"}, "signals.mu_left.bnad: .*Did you mean 'band'"),
        ({"runs__0__repeat": 2.5}, r"runs\[1\].repeat: .*a whole number"),
        ({"runs__0__repeat": True}, r"runs\[1\].repeat: .*a whole number"),
        ({"runs__0__repeat": 10**5000}, r"runs\[1\].repeat: this number is too large"),
        ({"feedback__ball__y__target": np.nan}, "feedback.ball.y.target: cannot read 'nan'"),
        ({"name": None}, "name: this has no value"),
        ({"ask": {"a", "b"}}, "ask: an object of type set cannot be a value"),
        ({"inputs": {("a",): {}}}, "inputs: an object of type tuple cannot be a key"),
        ({"inputs": {1: {}, "1": {}}}, "inputs.1: this key is there twice"),
        ({"inputs__eeg": cycle()}, r"inputs.eeg.again\[1\]: this contains itself"),
        ({"ask": nested(5000, 1)}, r"ask\[1\].* nested more than 20 deep"),
        ({"ask": nested(15, 10)}, r"ask\[1\].* more than 50,000 values"),
        ({"description": "x" * 300_000}, "description: .* more than 256,000 characters"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_a_fault_gets_one_message_with_its_place(changes, message):
    with pytest.raises(rtbci.InputError, match=f"^protocol: {message}") as caught:
        rtbci.load_protocol(short_fields(**changes))
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize("given", [None, 3, [short_fields()]], ids=["none", "number", "list"])
def test_what_is_no_protocol_is_refused(given):
    with pytest.raises(rtbci.InputError, match="shipped protocol, or a dict"):
        rtbci.load_protocol(given)


def test_a_replay_of_a_dict_writes_the_same_signals_as_its_file(tmp_path):
    fields, eeg = short_fields(), save_fif(tmp_path / "raw.fif", noise(9))
    file = write_yaml(tmp_path / "short.yaml", copy.deepcopy(fields))
    one, other = (rtbci.replay(each, eeg, tmp_path / "out")[0].folder for each in (fields, file))
    assert one != other
    assert (one / "signals.tsv").read_bytes() == (other / "signals.tsv").read_bytes()
