"""What each run of a protocol is for. Verdicts choose their runs by this."""

from rtbci.protocol.model import Counterbalance, ProtocolFields, Role, RunSettings


def roles_of(protocol: ProtocolFields) -> dict[str, Role | None]:
    """Return the role of each run, by name. It is None where it cannot safely be inferred."""
    runs = [
        run
        for entry in protocol.runs
        for run in (entry.counterbalance if isinstance(entry, Counterbalance) else (entry,))
    ]
    return {name: _role_of(run) for run in runs for name in run.names()}


def _role_of(run: RunSettings) -> Role | None:
    if run.role:
        return run.role
    return "training" if run.feedback else "calibration" if run.train else None
