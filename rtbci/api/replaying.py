"""`rtbci.replay`."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

from rtbci.api.opening import make_hints
from rtbci.api.replay_setup import (
    Paths,
    ReplayRequest,
    ReplaySetup,
    for_each_subject,
    set_up_replay,
)
from rtbci.display.choose import DisplayKind, open_display
from rtbci.display.settings import DisplaySettings
from rtbci.errors import InputError
from rtbci.progress import progress_bar
from rtbci.protocol.load import Protocol, load_protocol
from rtbci.protocol.words import words_of
from rtbci.recompute.replay import ReplayViewer, replay_input
from rtbci.recording.parameter_supply import texts_of
from rtbci.recording.run import Run
from rtbci.rig import load_rig


def replay(
    protocol: Protocol | str | Path | Mapping[str, Any],
    files: Paths,
    out: str | Path,
    *,
    markers: Mapping[str, str] | str | None = None,
    inputs: Mapping[str, Paths] | None = None,
    runs: Sequence[str] | None = None,
    rig: str | Path | None = None,
    models: Mapping[str, str | Path] | None = None,
    rate: float | None = None,
    labels: Sequence[str] | str | None = None,
    board: str | int | None = None,
    stream: str | None = None,
    seed: int = 0,
    speed: float | None = None,
    display: DisplayKind = "none",
    parameters: Mapping[str, str | float] | None = None,
) -> list[Run]:
    """Run recordings through the engine, each into a new folder of `out`.

    This is the command `rtbci replay`. Everything is checked before anything is written.

    Parameters
    ----------
    protocol : Protocol, str, path or dict
        Anything that `load_protocol` takes.
    files : path or sequence of paths
        The EEG recordings, one for each run, in the order of the runs. A decoder trained on one
        is used on those after it. A session's folder stands for its runs in recorded order, each
        as the run of its name. The first run's notes name any that are left out. The folder of a
        BIDS data set, subject or session stands for its EEG recordings. Several subjects are
        replayed apart, each into ``out/sub-<label>``.
    out : str or path
        The folder to write into. It is made if need be, and no run in it is overwritten.
    markers : dict or str, optional
        The markers that start phases, as ``{"T1": "left"}`` or ``"T1=left,T2=right"``. The phase
        ``"-"`` ends the present one and starts none. Left out, a run that rtbci recorded keeps its
        phases, one in a BIDS data set takes the events that are named as phases, and any other
        follows the protocol's schedule.
    inputs : dict of str to paths, optional
        For each ROI input of the protocol, a table of its values for each recording. For an input
        such as EMG that the recordings do not hold, a file of it for each.
    runs : sequence of str, optional
        The names of the protocol's runs that the files stand for. Left out, all in order.
        If there are more files than runs, the last run repeats. Of a session, only these are taken.
        Of a BIDS data set, these tasks.
    rig : str or path, optional
        A rig file, or a shipped rig's name, for the amplifier's labels, unit, notch and cleaning
        steps, and for the display's settings.
    models : dict of str to path, optional
        For each decoder that these runs do not train first, the folder of its training run.
    rate : float, optional
        The sampling rate in Hz, for a file that does not state it.
    labels : sequence of str or str, optional
        The channels' names in order, for a file that does not state them: ``"C3,Cz,C4"``.
    board : str or int, optional
        The BrainFlow board that wrote the file.
    stream : str, optional
        The name of the EEG's stream, in an XDF file that has several.
    seed : int, default 0
        Decides the order of the trials, and the lengths that are drawn from a range.
    speed : float, optional
        From 0.01 to 1000, where 1 is real time. Left out, it is as fast as can be without a
        display, and real time with one. It changes no result.
    display : {"none", "terminal", "window"}, default "none"
        Where to show what the participant would have seen. Escape in the window stops it.
    parameters : dict, optional
        Values for the protocol's parameters, as ``{"hand": "left", "threshold": "-30 %"}``. Others
        start as in the first file, if rtbci recorded it. What a run changes goes on to the next.

    Returns
    -------
    list of Run
        One for each file that was replayed.

    Raises
    ------
    InputError
        If an argument or a file is wrong, or a recording lacks what the protocol needs.
    RtbciError
        If a journal has been altered, or a run cannot finish, as when the display fails or a
        decoder cannot be trained.

    Examples
    --------
    >>> markers = {"T0": "rest", "T1": "left", "T2": "right"}
    >>> (run,) = rtbci.replay("laterality", "eeg.fif", "again", markers=markers)
    >>> run.folder.name, run.summary["complete"]
    ('01-eeg', True)
    """
    if speed is not None and not 0.01 <= speed <= 1000:
        raise InputError(f"--speed: {speed:g} is out of range. Use 0.01 to 1000; 1 is real time.")
    request = ReplayRequest(
        load_protocol(protocol),
        files,
        make_hints(rate, labels, board, stream),
        markers=markers,
        inputs=inputs or {},
        runs=runs,
        rig=None if rig is None else load_rig(rig),
        models=models or {},
        seed=seed,
        parameters=texts_of(parameters),
    )
    runs_done: list[Run] = []
    for setup in [set_up_replay(each) for each in for_each_subject(request)]:
        subject = setup.request.subject
        folder = Path(out) / f"sub-{subject}" if subject else Path(out)
        runs_done += (played := play_replay(setup, folder, speed, display))
        if len(played) < len(setup.inputs) or (display != "none" and _was_stopped(played[-1])):
            break
    return runs_done


def _was_stopped(run: Run) -> bool:
    return not run.summary["complete"]


def play_replay(
    setup: ReplaySetup,
    out: Path,
    speed: float | None = None,
    display: DisplayKind = "none",
    title: str = "Replaying",
) -> list[Run]:
    """Replay each input into a new folder of `out`. `title` is the progress bar's."""
    protocol, learnt, rig = setup.protocol, setup.models, setup.request.rig
    replayed = []
    with ExitStack() as cleanup:
        settings = rig.display if rig else DisplaySettings()
        screen = cleanup.enter_context(
            closing(open_display(display, settings, protocol, controls=False))
        )
        screen.send(words_of(protocol))
        total = sum(each.recording.samples for each in setup.inputs)
        bar = cleanup.enter_context(progress_bar(title, total, display != "terminal"))
        for index, each in enumerate(setup.inputs):
            protocol = setup.protocol_for(index, protocol)
            is_paced = speed is not None or display != "none"
            viewer = ReplayViewer(screen, protocol, each, speed or 1.0) if is_paced else None
            run, learnt, protocol = replay_input(
                protocol, each, out, setup.request.seed, learnt, rig, viewer, bar.advance
            )
            replayed.append(run)
            if viewer and viewer.was_stopped:
                break
    return replayed
