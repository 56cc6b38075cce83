"""Lets `python -m rtbci` stand in for the `rtbci` command."""

import sys

from rtbci.cli import main

if __name__ == "__main__":
    sys.exit(main())
