"""How long a device has been on, by the messages that have left for it."""

from collections.abc import Iterable, Mapping

from rtbci.messages import DeviceMessage
from rtbci.outputs.base import OutputSettings


class DoseMeter:
    def __init__(self, devices: Mapping[str, OutputSettings]) -> None:
        self._devices = devices
        self._seconds = dict.fromkeys(devices, 0.0)
        self._since: dict[str, float] = {}

    def take(self, message: DeviceMessage) -> None:
        name, time = message.output, message.time
        if message.kind != "stop":
            self._since.setdefault(name, time)
        elif name in self._seconds:
            self._seconds[name] += time - self._since.pop(name, time)

    def seconds(self, name: str) -> float:
        """An activation whose stop is not known counts as the longest there can be."""
        return self._seconds[name] + (name in self._since) * self._devices[name].longest


def seconds_on(
    devices: Mapping[str, OutputSettings], journals: Iterable[Iterable[DeviceMessage]]
) -> dict[str, float]:
    """Add up the messages of several journals, each of which may have a clock of its own."""
    seconds = dict.fromkeys(devices, 0.0)
    for messages in journals:
        meter = DoseMeter(devices)
        for message in messages:
            meter.take(message)
        seconds = {name: before + meter.seconds(name) for name, before in seconds.items()}
    return seconds
