"""Tiny protocols and studies for a lab's folder."""

import json
from contextlib import contextmanager, suppress

import psutil

from tests.support import short_fields, write_yaml

MARKUP = '<img src=x onerror="document.title=1"> & <b>bold</b>'
RUN = "01-only"


def write_protocol(lab, **changes):
    brief = {f"trials__imagine__phases__{phase}__duration": "625 ms" for phase in (0, 1)}
    parameters = {"side": {"options": ["left", "right"]}, "aim": {"default": 0.5}}
    fields = {"name": "tiny", "parameters": parameters, "feedback__ball__y__target": "$aim"}
    fields |= {"runs__0__repeat": 2, "runs__0__instructions": "Your weak side: $side"}
    (lab / "protocols").mkdir(parents=True, exist_ok=True)
    return write_yaml(lab / "protocols" / "tiny.yaml", short_fields(**brief | fields | changes))


def write_study(lab, protocol="../protocols/tiny.yaml", **changes):
    write_protocol(lab, **changes)
    (lab / "studies").mkdir(exist_ok=True)
    design = {"format": 1, "name": "small", "arms": {"genuine": "real", "pretend": "yoked"}}
    design |= {"sessions": {"01": protocol, "02": protocol}, "strata": {"site": ["north", "south"]}}
    return write_yaml(lab / "studies" / "small.yaml", design)


def write_summary(out, participant, session, run=RUN, is_complete=True):
    """All that the app's lists read of a run."""
    folder = out / f"sub-{participant}" / f"ses-{session}" / run
    folder.mkdir(parents=True)
    about = {"participant": participant, "session": session, "protocol": "tiny", "duration": 5}
    about |= {"started": f"2026-03-{session}T10:00:00+00:00", "ended_early": None}
    (folder / "summary.json").write_text(json.dumps({"complete": is_complete, "run": about}))


def session_processes(lab):
    """The sessions of this lab. A detached one is nobody's child, but names the lab's folder."""
    every = psutil.process_iter(["cmdline"])
    return [each for each in every if str(lab / ".app") in (each.info["cmdline"] or ())]


@contextmanager
def ending_sessions(lab):
    try:
        yield
    finally:
        for process in session_processes(lab):
            with suppress(psutil.NoSuchProcess):
                for each in (*process.children(recursive=True), process):
                    each.kill()
