"""What a kind of output provides: its settings, and a link that carries bytes."""

from abc import ABC, abstractmethod
from typing import ClassVar, Literal, Self, get_args

from pydantic import Field, model_validator

from rtbci.config.settings import SettingError, Settings
from rtbci.messages import MessageKind
from rtbci.outputs.message import LEVEL, Message, Template
from rtbci.units import Duration, Seconds

SEND_SECONDS = 0.2  # a link that takes no message for this long is lost
SHORTEST_INTERVAL_SECONDS = 0.02
_LINE_ENDS = {None: "", "lf": "\n", "cr": "\r", "crlf": "\r\n"}


class Link(ABC):
    """An open connection to a device.

    It lives in an output process, which calls it from one thread. Any exception means that the link
    is lost: rtbci then closes it, tells the operator, and connects again. A call that blocks for a
    second counts as a frozen process, which is replaced.

    Examples
    --------
    >>> from rtbci.extend_outputs import Link
    >>> class Printer(Link):
    ...     def send(self, message):
    ...         print(message)
    >>> Printer().send(b"OPEN")
    b'OPEN'
    """

    @abstractmethod
    def send(self, message: bytes) -> None:
        """Hand a message to the device at once, or raise.

        Parameters
        ----------
        message : bytes
            One of the rig's messages, with its level and line end.
        """

    def check(self) -> None:  # noqa: B027  (not every link can tell)
        """Raise if the device has gone. This is called every 50 ms, and must not wait."""

    def close(self) -> None:  # noqa: B027  (not every link holds something)
        """Free the connection."""


class OutputSettings(Settings):
    """A device, and the messages that it understands.

    A kind adds the fields that say where the device is, and `connect`. Outputs that agree in those
    fields share one link. rtbci decides what is sent and when, and keeps the limits.

    Examples
    --------
    >>> from rtbci.extend_outputs import Link, OutputSettings
    >>> class Printer(Link):
    ...     def send(self, message):
    ...         print(message)
    >>> class PrinterSettings(OutputSettings):
    ...     def connect(self):
    ...         return Printer()
    >>> settings = PrinterSettings(to="printer", level="L{level}", stop="X", line_end="lf")
    >>> settings.connect().send(settings.message("level", 0.25))
    b'L0.250\\n'
    """

    connects_in_session: ClassVar[bool] = False
    """Whether the session itself may connect, to send a stop when the output process has died."""

    to: str
    """The kind of link to the device, such as `udp`."""
    start: Message | None = None
    """Switches it on: text, or raw bytes like `{hex: A0 01}`."""
    stop: Message
    """Switches it off. It is repeated, so it must not toggle."""
    level: Message | None = None
    """Sets its strength at each tick, with the number in place of `{level}`."""
    scale: tuple[float, float] = (0.0, 1.0)
    """The numbers that are sent for the levels 0 and 1."""
    decimals: int = Field(default=3, ge=0, le=9)
    """Of the number that stands in for `{level}`."""
    line_end: Literal["lf", "cr", "crlf"] | None = None
    """Follows every message of text."""
    stop_every: Seconds = 1.0
    """How often the stop is sent again while it is off. With 0 s, it is sent only three times."""
    keep_alive: Message | None = None
    """Is sent while it is on, for a watchdog in the device."""
    keep_alive_every: Duration = 0.1
    """How often `keep_alive` is sent."""
    longest: Duration = 10.0
    """The longest that it may be on without a break, whatever the protocol says."""
    total: Duration = 1800.0
    """The most time that it may be on in a session."""

    @abstractmethod
    def connect(self) -> Link:
        """Open the link, or raise an error that says why not.

        Returns
        -------
        Link
        """

    def encode(self, text: str) -> bytes:
        """Turn a message of text into bytes. Raise ValueError if the device could not take it.

        Parameters
        ----------
        text : str
            With its level and line end.

        Returns
        -------
        bytes
            UTF-8, unless a kind overrides this.
        """
        return text.encode()

    def message(self, kind: MessageKind, level: float = 0.0) -> bytes:
        """Return the bytes of one of the rig's messages.

        Parameters
        ----------
        kind : {"start", "stop", "level", "keep_alive"}
        level : float, optional
            From 0 to 1.

        Returns
        -------
        bytes
        """
        template: Template = getattr(self, kind)
        text = template.fill(self.scaled(level), self.decimals)
        if template.is_hex:
            return bytes.fromhex(text)
        return self.encode(text + _LINE_ENDS[self.line_end])

    def scaled(self, level: float) -> float:
        low, high = self.scale
        return low + (min(level, 1.0) if level > 0 else 0.0) * (high - low)

    def seconds_to_send(self, size: int) -> float:
        """Return how long that many bytes keep the line busy."""
        return 0.0

    @property
    def kinds(self) -> list[MessageKind]:
        """Of the messages that the rig gives."""
        return [kind for kind in get_args(MessageKind) if getattr(self, kind)]

    @property
    def link_fields(self) -> dict[str, object]:
        """What says where the device is."""
        return self.model_dump(mode="json", exclude=set(OutputSettings.model_fields) - {"to"})

    @model_validator(mode="after")
    def _messages_can_be_sent(self) -> Self:
        if not (self.start or self.level):
            raise SettingError(("start",), "a device needs `start`, `level` or both. Add one.")
        if self.start == self.stop:
            message = (
                "this is also `start`. A stop is repeated, so give one that only switches off."
            )
            raise SettingError(("stop",), message)
        if self.level and self.level.is_hex and not all(0 <= end <= 255 for end in self.scale):
            raise SettingError(("scale",), "a raw level is one byte. Stay within [0, 255].")
        if max(map(abs, self.scale)) > 1e9:
            raise SettingError(("scale",), "this is too large. Stay within ±1,000,000,000.")
        for key in ("stop_every", "keep_alive_every"):
            if 0 < getattr(self, key) < SHORTEST_INTERVAL_SECONDS:
                raise SettingError((key,), "this is too often. Use 20 ms or more.")
        for kind in self.kinds:
            self._check_message(kind, getattr(self, kind))
        return self

    def _check_message(self, kind: MessageKind, template: Template) -> None:
        if kind == "level" and LEVEL not in template.text:
            raise SettingError((kind,), f'say where the number goes, like "L{LEVEL}".')
        if kind != "level" and LEVEL in template.text:
            raise SettingError((kind,), f"only `level` takes {LEVEL}. Write a number here.")
        try:
            for level in (0.0, 1.0):
                self.message(kind, level)
        except ValueError as error:
            raise SettingError((kind,), str(error)) from error


class NoDevice(Settings):
    """Nothing is sent. The protocol's decisions are made and recorded all the same."""

    to: str = "none"
