"""`simulate_session`: a whole session with the simulated participant, without waiting for it."""

from collections.abc import Mapping, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

from pydantic import NonNegativeInt

from rtbci.api.arguments import SomeNames, checked
from rtbci.live.fast.session import run_fast
from rtbci.live.plan import plan_session
from rtbci.protocol.load import Protocol, load_protocol
from rtbci.recording.parameter_supply import texts_of
from rtbci.recording.run import Run
from rtbci.rig import load_rig


def simulate_session(
    protocol: str | Path | Mapping[str, Any] | Protocol | None = None,
    *,
    participant: str,
    out: str | Path,
    rig: str | Path = "simulated",
    session: str | None = None,
    runs: Sequence[str] | None = None,
    seed: int | None = None,
    parameters: Mapping[str, str | float] | None = None,
) -> list[Run]:
    """Record a session with the simulated participant, as fast as it can be computed.

    It does what ``rtbci run --fast`` does, but writes no report. The participant follows the cues
    and sees the feedback. No question is asked, and no device is touched.

    Parameters
    ----------
    protocol : str, path, dict or Protocol, optional
        As for `load_protocol`. Leave it out where `out` is a study, which has its own.
    participant : str
        The participant's ID.
    out : str or path
        The folder for all participants, or a study's.
    rig : str or path
        One whose inputs have ``source: simulator``, such as "simulated_learner".
    session : str, optional
        The session's ID. By default "01", or a study's next.
    runs : list of str, optional
        The runs to record. By default all.
    seed : int, optional
        Of the order of trials. The participant's own is in the rig.
    parameters : dict, optional
        Values for the protocol's parameters, as ``{"hand": "left"}``.

    Returns
    -------
    list of Run

    Raises
    ------
    InputError
        If an argument is wrong, the rig is not simulated, or the protocol has an fMRI input.

    Examples
    --------
    >>> (run,) = rtbci.simulate_session("cursor", participant="01", out="rehearsal")
    >>> sum(run.summary["outcomes"].values())
    20
    """
    room = load_rig(checked("rig", rig, Path, "a file or a shipped rig's name"))
    named = [runs] if isinstance(runs, str) else runs
    plan = plan_session(
        None if protocol is None else load_protocol(protocol),
        checked("out", out, Path, "a folder"),
        str(checked("participant", participant, str | int, 'an ID like "01"')),
        checked("session", session, str | None, 'an ID like "01"'),
        names=checked("runs", named, SomeNames | None, "a list of one or more names"),
        seed=checked("seed", seed, NonNegativeInt | None, "a whole number"),
        parameters=texts_of(parameters),
    )
    with closing(plan):
        return list(run_fast(room, plan))
