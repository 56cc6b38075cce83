"""Splits EBML into its nodes: an identifier, a size and that many bytes, one after the other.

OpenViBE's identifiers take up to 10 bytes, where RFC 8794 allows 8, so the usual libraries do not
read them. Nothing here descends by itself, so a file cannot nest deeper than its reader asks.
"""

from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

LONGEST_NUMBER = 10  # bytes


class BrokenNodeError(ValueError):
    """The bytes are not the nodes that were expected."""


class CutNodeError(BrokenNodeError):
    """A node goes on past the end of what holds it."""


class Node(NamedTuple):
    """The place of a node's content in an open file. The whole file is a node too."""

    file: BinaryIO
    identifier: int
    start: int
    stop: int

    def children(self) -> Iterator["Node"]:
        position = self.start
        while position < self.stop:
            identifier, position = self._read_number(position)
            size, position = self._read_number(position)
            if position + size > self.stop:
                raise CutNodeError
            yield Node(self.file, identifier, position, position + size)
            position += size

    def all(self, identifier: int) -> Iterator["Node"]:
        return (child for child in self.children() if child.identifier == identifier)

    def one(self, identifier: int) -> "Node":
        if (child := next(self.all(identifier), None)) is None:
            raise BrokenNodeError
        return child

    def content(self, most_bytes: int) -> bytes:
        if self.stop - self.start > most_bytes:
            raise BrokenNodeError
        self.file.seek(self.start)
        return self.file.read(self.stop - self.start)

    def integer(self) -> int:
        return int.from_bytes(self.content(8))

    def _read_number(self, position: int) -> tuple[int, int]:
        """Return a number and where it ends. Its leading zero bits count its further bytes."""
        self.file.seek(position)
        window = self.file.read(min(LONGEST_NUMBER, self.stop - position))
        length = 8 * len(window) - int.from_bytes(window).bit_length() + 1
        if length > len(window):
            raise CutNodeError if len(window) < LONGEST_NUMBER else BrokenNodeError
        return int.from_bytes(window[:length]) % 2 ** (7 * length), position + length
