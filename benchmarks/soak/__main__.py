import argparse
import shutil
import sys
import tempfile
from pathlib import Path

from benchmarks import soak
from benchmarks.soak.conduct import conduct
from benchmarks.soak.faults import FAULTS
from benchmarks.soak.judge import judge
from benchmarks.soak.log import LOG_NAME

BYTES_A_MINUTE = 85e6


def main() -> int:
    parser = argparse.ArgumentParser(description=soak.__doc__)
    parser.add_argument("--minutes", type=float, default=60)
    parser.add_argument("--every", type=float, default=35, help="least seconds between faults")
    parser.add_argument("--block", type=int, default=20, help="seconds of feedback in a trial")
    parser.add_argument("--faults", nargs="+", choices=FAULTS, default=list(FAULTS), metavar="NAME")
    parser.add_argument("--busy", type=int, default=1, help="processes that only burn a core")
    parser.add_argument("--out", type=Path, help="a new folder, in which the run is kept")
    parser.add_argument("--judge", type=Path, help="only judge such a folder again")
    args = parser.parse_args()
    if args.block < 20 or args.block % 8 != 4:
        parser.error("--block must be 20, 28, 36 and so on, so that all trials get the same EEG.")
    if args.judge and not (args.judge / LOG_NAME).is_file():
        parser.error(f"{args.judge} has no {LOG_NAME}. Give the folder of an earlier --out.")
    if args.out and args.out.exists():
        parser.error(f"{args.out} exists. Give a new folder, or judge this one with --judge.")
    with tempfile.TemporaryDirectory() as temporary:
        folder = (args.judge or args.out or Path(temporary)).resolve()
        if not args.judge:
            folder.mkdir(parents=True, exist_ok=True)
            if shutil.disk_usage(folder).free < (needed := args.minutes * BYTES_A_MINUTE):
                parser.error(f"the run needs {needed / 1e9:.1f} GB. Give an --out that has room.")
            conduct(folder, args)
        return 0 if judge(folder) else 1


if __name__ == "__main__":
    sys.exit(main())
