"""What each run of a protocol is for. Verdicts choose their runs by this."""

from collections.abc import Sequence

from rtbci.protocol.model import ProtocolFields, Role, RunSettings

_BY_NAME: dict[str, Role] = {
    "mloc": "localizer",  # the motor localizer of Perronnet et al. (2017)
    "localizer": "localizer",
    "localiser": "localizer",
    "baseline": "baseline",
    "calibration": "calibration",
    "transfer": "transfer",
}


def roles_of(protocol: ProtocolFields) -> dict[str, Role | None]:
    """Return the role of each run, by name. It is None where it cannot safely be inferred."""
    steps = protocol.run_steps()
    return {
        name: _evident_role(run) or _role_by_place(run, place, steps)
        for place, step in enumerate(steps)
        for run in step
        for name in run.names()
    }


def _evident_role(run: RunSettings) -> Role | None:
    if run.role:
        return run.role
    if run.feedback or run.train:
        return "training" if run.feedback else "calibration"
    return _BY_NAME.get(run.name.casefold())


def _role_by_place(
    run: RunSettings, place: int, steps: Sequence[Sequence[RunSettings]]
) -> Role | None:
    """Training's own trial without feedback is a baseline before training, and transfer after."""
    training = [
        (index, other.trial)
        for index, step in enumerate(steps)
        for other in step
        if _evident_role(other) == "training"
    ]
    if run.trial not in {trial for _, trial in training}:
        return None
    first = training[0][0]
    # Counterbalanced with the first training, it comes before that for some people only.
    return "baseline" if place < first else "transfer" if place > first else None
