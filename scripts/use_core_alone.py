"""Uses an rtbci that was installed without extras. `try_wheel` runs this in an empty folder."""

import io
import shlex
import subprocess
import sys
import sysconfig
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

from rtbci.cli import main
from rtbci.config.shipped import shipped_folder

RIGS = {
    "box": "inputs: {eeg: {source: simulator}}\ntrigger_box: {port: none, codes: {rest: 1}}",
    "board": "inputs: {eeg: {source: brainflow, board: synthetic}}",
    "folder": "inputs: {eeg: {source: simulator}, bold: {source: folder, path: export}}",
}
RUN = "data/sub-01/ses-01/01-EEG-fMRI-NF"
SESSION = "--participant 01 --out refused --unattended"
NEEDS = {
    f"run laterality --rig simulated {SESSION}": "window",
    f"run lotte2017 --rig simulated {SESSION} --display terminal": "sound",
    f"run laterality --rig simulated {SESSION} --display none --console": "console",
    f"run laterality --rig box.yaml {SESSION} --display none": "serial",
    f"run laterality --rig board.yaml {SESSION} --display none": "brainflow",
    f"run demo_scanner --rig folder.yaml {SESSION} --display none": "mri",
    "demo --scanner --display none": "mri",
    "localize data --out rois": "mri",
    "export data --bids bids": "bids",
    "report data": "report",
    "analyse features data --out results": "analysis",
    "analyse connectivity data --out results --ica": "ica",
    "analyse connectivity data --out results --cluster local": "cluster",
    "montage biosemi64 --out results": "montage",
    "design 8 --out results": "montage",
    f"run source_laterality --rig simulated {SESSION} --display none": "montage",
    f"replay source_laterality {RUN}/run.xdf --out results": "montage",
}


def expect(is_so: bool, what: str, output: str) -> None:
    if not is_so:
        sys.exit(f"FAILED: {what}\n{output}")
    print(f"ok: {what}")


def call(command: str) -> tuple[int, str, str]:
    with redirect_stdout(io.StringIO()) as output, redirect_stderr(io.StringIO()) as errors:
        status = main(shlex.split(command))
    return status, output.getvalue(), errors.getvalue()


def record_and_verify() -> None:
    """Run one trial of the demo, through the installed command."""
    demo = (shipped_folder("protocols") / "demo.yaml").read_text(encoding="utf-8")
    for long, short in (("repeat: 5", "repeat: 1"), ("duration: 12 s", "duration: 5 s")):
        demo = demo.replace(long, short)
    Path("short.yaml").write_text(demo, encoding="utf-8")
    command = [str(Path(sysconfig.get_path("scripts"), "rtbci")), "run", "short.yaml", "--rig"]
    command += shlex.split("simulated --participant 01 --out data --unattended --display terminal")
    session = subprocess.run(
        command, stdin=subprocess.DEVNULL, capture_output=True, encoding="utf-8", timeout=180
    )
    said = session.stdout + session.stderr
    expect(session.returncode == 0 and "complete, 10.0 s" in said, "a session is recorded", said)
    expect("'report' extra" in said, "its end names the 'report' extra", said)
    status, output, errors = call(f"verify {RUN}")
    expect(status == 0 and "80 ticks, identical" in output, "it verifies", output + errors)


def ask_for_extras() -> None:
    for name, text in RIGS.items():
        Path(f"{name}.yaml").write_text(f"format: 1\nname: {name}\n{text}\n", encoding="utf-8")
    for command, extra in NEEDS.items():
        status, _, errors = call(command)
        way_out = f'pip install "rtbci[{extra}]"'
        if extra == "window" and sys.version_info >= (3, 13):
            way_out = "install rtbci with Python 3.11"  # as the extra would not help
        is_clear = errors.count("\n") == 1 and way_out in errors
        expect(status == 2 and is_clear, f"`rtbci {command}` says: {way_out}", errors)


if __name__ == "__main__":
    record_and_verify()
    ask_for_extras()
