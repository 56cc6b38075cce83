"""Designs a montage, and writes it with its results and its page."""

import io
from collections.abc import Sequence
from pathlib import Path

from ruamel.yaml import YAML

from rtbci.api.montages import open_montage
from rtbci.api.results_folder import (
    earlier_files,
    remove_outdated,
    results_header,
    saving_results,
    write_page_files,
)
from rtbci.channels import channel_key
from rtbci.errors import InputError, listing, suggest
from rtbci.messages import Json
from rtbci.montage.design import MontageDesigner, check_count, design
from rtbci.montage.geometry import moved
from rtbci.montage.lead_field import LeadField, lead_field
from rtbci.montage.montages import PAPER, Montage
from rtbci.montage.regions import select
from rtbci.recording.atomic import write_whole
from rtbci.recording.folders import make_folder
from rtbci.report.design import make_page
from rtbci.report.page import Page


def design_montage(
    count: int,
    out: Path,
    sites: str | None = None,
    target: str = "sensorimotor",
    keep: Sequence[str] = (),
    head: Path | None = None,
) -> tuple[Json, Page]:
    cap = _open_cap(sites, head)
    rows = {channel_key(label): row for row, label in enumerate(cap.labels)}
    if unknown := [label for label in keep if channel_key(label) not in rows]:
        raise InputError(
            f"--keep: the cap '{cap.name}' has no site {listing(unknown)}. "
            + suggest(unknown[0], cap.labels)
        )
    kept = sorted({rows[channel_key(label)] for label in keep})
    check_count(count, len(rows), len(kept))
    outdated = earlier_files(out, "design")
    field = lead_field(head, cap.positions).of(cap.labels)
    planner = MontageDesigner(field, range(len(rows)), select(target, field))
    make_folder(out)

    standard = [channel_key(label) for label in PAPER["19"].split()]
    is_part = set(standard) < set(rows)
    others = {"10-20 montage": [rows[key] for key in standard]} if is_part else {}
    results: Json = {
        **results_header("design"),
        "sites": cap.name,
        "target": target,
        "head": str(head or "fsaverage"),
        "notes": list(cap.notes),
        **design(planner, count, kept, others),
    }
    remove_outdated(outdated)
    chosen = _montage_text(field.of(results["labels"]), with_positions=bool(cap.positions))
    write_whole(out / "montage.txt", chosen)
    write_whole(out / "channels.yaml", _channels_line(results["labels"]))
    results["files"] = ["montage.txt", "channels.yaml"]
    with saving_results(results, out):
        page, files = write_page_files(lambda: make_page(results), out)
        results["files"] += files
    return results, page


def _open_cap(sites: str | None, head: Path | None) -> Montage:
    if head is None or head.is_dir():
        return open_montage(sites or "63")
    own = lead_field(head).labels  # a forward model fixes its electrodes
    return open_montage(sites, own) if sites else Montage(head.name, own)


def _montage_text(chosen: LeadField, with_positions: bool) -> str:
    """Labels alone would lose where a lab's own sites lie."""
    places = moved(chosen.to_mni, chosen.electrodes)
    return "".join(
        f"{label}\t{x:.2f}\t{y:.2f}\t{z:.2f}\n" if with_positions else f"{label}\n"
        for label, (x, y, z) in zip(chosen.labels, places, strict=True)
    )


def _channels_line(labels: list[str]) -> str:
    yaml, text = YAML(typ="safe", pure=True), io.StringIO()
    yaml.width = 100_000
    yaml.dump({"channels": labels}, text)
    return text.getvalue()
