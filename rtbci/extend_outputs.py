"""All that another package needs to add a way to reach a device.

These names are public, with the members that docs/devices.md lists.
"""

from rtbci.outputs.base import Link, OutputSettings

__all__ = ["Link", "OutputSettings"]
