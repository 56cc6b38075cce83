"""Tries everything that a session needs, and lists what it finds."""

import textwrap
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path

from rtbci.display.base import Display
from rtbci.display.choose import DisplayKind, open_display
from rtbci.display.settings import DisplaySettings
from rtbci.display.sound.link import open_speaker
from rtbci.errors import InputError
from rtbci.live.checks.devices import Consent, check_devices, limit_warnings
from rtbci.live.inputs import open_inputs
from rtbci.preflight.disk import check_disk
from rtbci.preflight.findings import Finding
from rtbci.protocol.load import Protocol
from rtbci.rig import Rig
from rtbci.sources.base import RoiSource

LISTEN_SECONDS = 4.0
_WIDTH = 100


def check_rig(
    protocol: Protocol,
    rig: Rig,
    display: DisplayKind | None,
    out: Path,
    seconds: float,
    consent: Consent = lambda question: False,
) -> list[Finding]:
    """Return the findings for a session of `seconds`. An input that will not open raises."""
    rig.check_trigger(protocol, has_keys=display != "none")
    outputs = check_devices(protocol, rig, consent)
    with ExitStack() as cleanup:
        inputs = open_inputs(protocol, rig, cleanup, LISTEN_SECONDS)
        rois = [_describe_roi(name, source) for name, source in inputs.rois.items()]
    limits = limit_warnings(protocol, rig, inputs.amplifier.usual_age, {})
    return [
        *inputs.findings,
        *(Finding("source", "warning", text) for text in inputs.amplifier.warnings),
        *rois,
        *outputs,
        *(Finding("output", "warning", text) for text in limits),
        check_disk(out, inputs.amplifier.info, seconds),
        *_try_display(display, rig.display, protocol),
    ]


def tabulate(findings: Sequence[Finding]) -> str:
    def row(finding: Finding) -> str:
        head = f"  {finding.level.replace('failure', 'FAILED'):<9}{finding.check:<11}"
        lines = textwrap.wrap(finding.text, _WIDTH - len(head), break_long_words=False)
        return head + f"\n{' ' * len(head)}".join(lines)

    return "\n".join(map(row, findings))


def _describe_roi(name: str, source: RoiSource) -> Finding:
    is_well, state = source.check()
    return Finding("ROI", "ok" if is_well else "warning", f"input '{name}' {state}")


def _try_display(
    kind: DisplayKind | None, settings: DisplaySettings, protocol: Protocol
) -> list[Finding]:
    """Open the screen and the sound, and close them. What fails only warns, unless asked for."""

    def attempt(check: str, open_it: Callable[[], Display | None], worked: str) -> Finding:
        try:
            opened = open_it()
        except InputError as error:
            return Finding(check, "failure" if kind else "warning", str(error), is_wrong_input=True)
        if opened is None:
            return Finding(check, "ok", "the protocol has none")
        opened.close()
        return Finding(check, "ok", worked)

    if kind == "none":
        return [Finding(check, "ok", "not used (--display none)") for check in ("screen", "sound")]
    shown = "the terminal" if kind == "terminal" else f"a window on screen {settings.screen}"
    return [
        attempt("screen", lambda: open_display(kind or "window", settings), f"{shown} opens"),
        attempt("sound", lambda: open_speaker(settings.sound, protocol), "the device plays"),
    ]
