"""Serves the reports in the lab's folder, and no other file of it."""

import base64
import hashlib
import re
from pathlib import Path

from fastapi import Response
from fastapi.responses import FileResponse, PlainTextResponse

import rtbci
from rtbci.app.lab import Lab

REPORT = "report.html"


def _policy() -> str:
    """A report has inline styles and one script. The sandbox keeps it from the app's requests."""
    template = (Path(rtbci.__file__).parent / "report" / "page.html").read_text(encoding="utf-8")
    scripts = re.findall(r"<script>(.*?)</script>", template, re.DOTALL)
    digests = (base64.b64encode(hashlib.sha256(each.encode()).digest()) for each in scripts)
    allowed = " ".join(f"'sha256-{digest.decode()}'" for digest in digests)
    return (
        "sandbox allow-scripts allow-downloads; default-src 'none'; img-src data:; "
        f"style-src 'unsafe-inline'; script-src {allowed}; base-uri 'none'; form-action 'none'; "
        "frame-ancestors 'none'"
    )


def report_response(lab: Lab, path: str) -> Response:
    file = lab.root / path
    if not (lab.holds(file) and file.resolve().name == REPORT and file.is_file()):
        return PlainTextResponse("There is no such report. Write it under Participants.", 404)
    return FileResponse(file, headers={"content-security-policy": _policy()})
