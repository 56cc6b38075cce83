"""Choose the electrodes that best resolve a region of the brain."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from rtbci.cli.options import read_names
from rtbci.errors import require_extra


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("count", type=int, metavar="N", help="how many electrodes, with the reference")
    add("--out", type=Path, required=True, metavar="DIR", help="for the montage and its report")
    sites = "the cap, in any form that `rtbci montage` takes (default: 63, or a -fwd.fif's own)"
    add("--sites", metavar="MONTAGE", help=sites)
    target = "a region's name, 'sphere X Y Z RADIUS' in MNI mm, or a mask (default: sensorimotor)"
    add("--target", default="sensorimotor", metavar="REGION", help=target)
    keep = "sites that the montage must have"
    add("--keep", type=read_names, action="extend", default=[], metavar="C3,C4", help=keep)
    head = "a FreeSurfer subject's folder or a -fwd.fif (default: fsaverage)"
    add("--head", type=Path, metavar="PATH", help=head)


def main(args: Namespace) -> None:
    for module in ("nibabel", "jinja2", "matplotlib"):
        require_extra(module, "montage", "`rtbci design`")
    from rtbci.api.designing import design_montage
    from rtbci.printing import tell
    from rtbci.recording.environment import one_blas_thread

    with one_blas_thread():
        results, page = design_montage(
            args.count, args.out, args.sites, args.target, args.keep, args.head
        )
    for line in (*results["notes"], *page.findings, f"The report is {args.out / 'report.html'}."):
        tell(line)
