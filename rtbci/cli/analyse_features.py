"""Features."""

from argparse import _ArgumentGroup


def add_arguments(group: _ArgumentGroup) -> None:
    pass
