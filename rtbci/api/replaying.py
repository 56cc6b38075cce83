"""`rtbci.replay`."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, closing
from os import PathLike
from pathlib import Path
from typing import Any

from rtbci.api.opening import make_hints
from rtbci.core.engine import Engine
from rtbci.display.choose import DisplayKind, open_display
from rtbci.display.settings import DisplaySettings
from rtbci.errors import InputError
from rtbci.files.markers import parse_marker_map
from rtbci.progress import progress_bar
from rtbci.protocol.load import Protocol, load_protocol
from rtbci.protocol.plan import make_plan, pick_runs
from rtbci.recompute.inputs import load_inputs
from rtbci.recompute.replay import ReplayViewer, replay_input
from rtbci.recording.model_supply import starting_models
from rtbci.recording.run import Run
from rtbci.rig import load_rig

Paths = str | PathLike[str] | Sequence[str | PathLike[str]]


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
) -> list[Run]:
    """Run recordings through the engine, each into a new folder of `out`.

    The arguments are those of `rtbci replay`. Everything is checked before anything is written.
    """
    if speed is not None and not 0.01 <= speed <= 1000:
        raise InputError(f"--speed: {speed:g} is out of range. Use 0.01 to 1000; 1 is real time.")
    protocol = load_protocol(protocol)
    room = None if rig is None else load_rig(rig)
    replay_inputs = load_inputs(
        protocol,
        pick_runs(make_plan(protocol, "1", seed), [runs] if isinstance(runs, str) else runs),
        list(_each(files)),
        parse_marker_map(markers) if isinstance(markers, str) else markers,
        {name: list(_each(paths)) for name, paths in (inputs or {}).items()},
        room,
        make_hints(rate, labels, board, stream),
    )
    paths = {name: Path(path) for name, path in (models or {}).items()}
    learnt = starting_models(protocol, [each.run for each in replay_inputs], paths)
    for each in replay_inputs:
        # This raises if the signals do not fit it.
        Engine(protocol, each.run, each.eeg, learnt | each.source_filters)
    replayed = []
    with ExitStack() as cleanup:
        settings = room.display if room else DisplaySettings()
        screen = cleanup.enter_context(
            closing(open_display(display, settings, protocol, controls=False))
        )
        total = sum(each.recording.samples for each in replay_inputs)
        bar = cleanup.enter_context(progress_bar("Replaying", total, display != "terminal"))
        for each in replay_inputs:
            is_paced = speed is not None or display != "none"
            viewer = ReplayViewer(screen, protocol, each, speed or 1.0) if is_paced else None
            run, learnt = replay_input(
                protocol, each, Path(out), seed, learnt, room, viewer, bar.advance
            )
            replayed.append(run)
            if viewer and viewer.was_stopped:
                break
    return replayed


def _each(paths: Paths) -> Iterator[Path]:
    return map(Path, [paths] if isinstance(paths, str | PathLike) else paths)
