"""Whether each run will have the baselines that it needs, taken with its own settings."""

from collections.abc import Iterable, Mapping, Sequence

from rtbci.errors import InputError
from rtbci.messages import Json
from rtbci.models import Model
from rtbci.protocol.baselines import baseline_runs, baselines_needed, change_beneath, definition
from rtbci.protocol.load import Protocol
from rtbci.signals.run_baseline import DEFINITION
from rtbci.wording import joined


def up_to_date(protocol: Protocol, models: Mapping[str, Model]) -> dict[str, Model]:
    """Return the models, less the baselines that were taken with other settings."""
    baselines = baseline_runs(protocol)
    return {
        name: model
        for name, model in models.items()
        if name not in baselines or not _difference(protocol, name, model)
    }


def check_baselines_for(
    protocol: Protocol, runs: Sequence[str], models: Mapping[str, Model], is_on_offer: bool = False
) -> None:
    """Raise InputError if one of these runs would lack a baseline, given the models to start from.

    With `is_on_offer`, the way out is one that the operator of an open session can take.
    """
    baselines = baseline_runs(protocol)
    uses = {name: protocol.places_of(name) for name in protocol.parameters}
    faults = {
        name: _difference(protocol, name, models[name]) if name in models else "there is none"
        for name in baselines
    }
    for run in runs if baselines else ():
        if lacking := [name for name in baselines_needed(protocol, run) if faults[name]]:
            name, taken = lacking[0], baselines[lacking[0]]
            given = " ".join(f"--model {each}=RUN_FOLDER" for each in lacking)
            way_out = f"Put run '{taken}' before it, or give a recorded one with {given}."
            if is_on_offer:
                way_out = f"Record run '{taken}' again, with `repeat` or by naming it in --runs."
            if name in models and _difference(protocol, name, models[name]):
                way_out += " Or set the parameter back, if one has changed."
            raise InputError(
                f"run '{run}' needs the baseline of '{name}' from this session's run '{taken}', "
                f"and {faults[name]}. {way_out}"
            )
        for name, taken in baselines.items():
            if change := change_beneath(protocol, uses, name, protocol.run_settings(run)):
                faults[name] = f"run '{run}' {change}, which it depends on"
            elif taken == run:
                faults[name] = ""


def _difference(protocol: Protocol, name: str, model: Model) -> str:
    then, now = model.about.get(DEFINITION), definition(protocol, name)
    if then == now:
        return ""
    changes = list(_changes(then, now)) if isinstance(then, dict) else []
    return f"that was taken with {joined(changes[:3]) or 'other settings'}"


def _changes(then: Json, now: Json) -> Iterable[str]:
    if then.get("reference") != now["reference"]:
        yield "another reference"
    signals = then.get("signals")
    for name, settings in now["signals"].items():
        earlier = signals.get(name) if isinstance(signals, dict) else None
        for key in earlier | settings if isinstance(earlier, dict) else ():
            if earlier and (old := earlier.get(key, "its default")) != settings.get(key):
                new = settings.get(key, "its default")
                yield f"{name}.{key} at {str(old)[:80]} (now {str(new)[:80]})"
