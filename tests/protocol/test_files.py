import json
from functools import cache

import jsonschema
import pytest
from ruamel.yaml import YAML

from rtbci.config.shipped import shipped_folder
from rtbci.errors import InputError
from rtbci.protocol.load import Protocol, load_protocol
from rtbci.rig import Rig, load_rig

TEXT = (shipped_folder("protocols") / "laterality.yaml").read_text()
SHIPPED = [
    pytest.param(what, path, id=path.stem)
    for what, folder in (("protocol", "protocols"), ("rig", "hardware"))
    for path in sorted(shipped_folder(folder).glob("*.yaml"))
]


@cache
def validator_of(printed):
    """Checking a schema itself takes half a second, so it is done once."""
    schema = json.loads(printed)
    kind = jsonschema.validators.validator_for(schema)
    kind.check_schema(schema)
    return kind(schema)


@pytest.mark.parametrize(("what", "path"), SHIPPED)
def test_shipped_files_load_by_name_survive_the_journal_and_fit_the_schema(what, path, cli):
    model, load = (Protocol, load_protocol) if what == "protocol" else (Rig, load_rig)
    loaded = load(path.stem)
    assert loaded.name.replace("-", "_") == path.stem
    recorded = loaded.model_dump(mode="json")
    reread = model.model_validate(recorded)
    assert reread.model_dump(mode="json") == recorded
    assert reread == loaded or "(not recorded)" in str(recorded)  # the export folder's path

    validator, fields = validator_of(cli("schema", what)[1]), YAML(typ="safe").load(path)
    validator.validate(fields)
    next(iter(fields["inputs"].values()))["misspelt"] = 1
    with pytest.raises(jsonschema.ValidationError):
        validator.validate(fields)


@pytest.mark.parametrize(
    ("right", "wrong", "line", "words"),
    [
        ("window: 2 s}", "windw: 2 s}", 13, "unknown key. Did you mean 'window'?"),
        ("window: 2 s}", "window: 2}", 13, "Write it like 2 s"),
        ("window: 2 s}", "window: 1:30}", 13, "cannot read '1:30'"),
        ("window: 2 s}", "window: '1,5 s'}", 13, "decimal point"),
        ("8-12 Hz", "12-8 Hz", 13, "backwards"),
        ("kind: skill", "kind: skil", 21, "Did you mean 'skill'?"),
        ("left: mu_left", "left: mu_lft", 17, "Did you mean 'mu_left'?"),
        ("left: mu_left", "left: eeg_lat", 15, "circle"),
        ("trim: 1 s", "trim: 2.5 s", 19, "lasts 4 s, and 5 s are needed"),
        ("to: 2.5 s", "to: 20 s", 24, "into the next"),
        ("phase: rest", "phase: pause", 19, "no phase 'pause'"),
        ("from: 0.5 s, to: 2.5 s", "from: 0.5 s", 24, "`from` and `to`"),
        ("signal: eeg_lat", "signal: skill", 30, "no signal 'skill'"),
        ("right: 0.5", "right: 0", 30, "target of 0"),
        ("name: $hand", "name: $foot", 37, "$foot is not under `vary`"),
        ("show: [cross]", "show: [cros]", 36, "Did you mean 'cross'?"),
        ("repeat: 7", "repeat: seven", 40, "whole number"),
        ("repeat: 7", "repeat: 9000", 40, "more than 10,000 trials"),
        ("name: imagery", "name: ../up", 40, "cannot be a name"),
        ("trial: imagine,", "", 40, "required"),
        ("feedback: ball}", "feedback: bar}", 40, "no feedback 'bar'"),
        ("format: 1", "format: 2", 1, "Upgrade"),
        ("update_rate: 8 Hz", "name: again", 4, "already set on line 2"),
        ("  eeg: {kind", "\teeg: {kind", 7, "spaces, not tabs"),
        ("update_rate: 8 Hz", "update_rate: " + "[" * 5000, 4, "nested"),
    ],
    ids=lambda value: str(value)[:25],
)
def test_a_fault_is_reported_on_its_line(tmp_path, right, wrong, line, words):
    path = tmp_path / "p.yaml"
    path.write_text(TEXT.replace(right, wrong, 1))
    with pytest.raises(InputError) as error:
        load_protocol(path)
    assert str(error.value).startswith(f"{path}:{line}: ")
    assert words in str(error.value)


def test_aliases_cannot_blow_up(tmp_path):
    lines = ["a0: &a0 [x, x]"] + [f"a{n}: &a{n} [{f'*a{n - 1}, ' * 9}]" for n in range(1, 15)]
    (tmp_path / "p.yaml").write_text("\n".join(lines))
    with pytest.raises(InputError, match="more than 50,000 values"):
        load_protocol(tmp_path / "p.yaml")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_files_as_windows_saves_them(tmp_path, encoding, line_end):
    text = f"# µ band\n\n{TEXT}".replace("8-12 Hz", "8–12 hz").replace("\n", line_end)
    (tmp_path / "p.yaml").write_bytes(text.encode(encoding))
    assert load_protocol(tmp_path / "p.yaml") == load_protocol("laterality")


def test_identifiers_stay_as_typed(tmp_path):
    text = TEXT.replace("name: imagery", "name: 010").replace("name: laterality", "name: off")
    (tmp_path / "p.yaml").write_text(text.replace("right: 0.5", "right: 1e-6"))
    protocol = load_protocol(tmp_path / "p.yaml")
    assert (protocol.name, protocol.runs[0].name) == ("off", "010")
    assert protocol.feedback["ball"].x.target["right"] == 1e-6


def test_a_misspelt_name_is_one_message_and_status_2(cli):
    status, out, error = cli("check", "lateralty")
    assert (status, out, error.count("\n")) == (2, "", 1)
    assert "Did you mean 'laterality'?" in error
