"""The tangent vectors of a run's epochs so far, kept up to date with a bounded amount of work."""

from dataclasses import dataclass, field

from rtbci.arrays import Floats
from rtbci.dsp.riemann import Point
from rtbci.dsp.separation import Blocks, Moments, tangent_vectors

_GROWTH_BETWEEN_BASES = 1.2  # the mean of many epochs moves little, and any point near it serves


@dataclass
class _Space:
    """A base point, and the epochs that have been mapped to its tangent space."""

    base: Point
    groups: dict[str, Blocks] = field(default_factory=dict)
    last_blocks: dict[str, int] = field(default_factory=dict)
    count: int = 0

    def add(self, group: str, block: int, matrix: Floats) -> None:
        vectors = tangent_vectors(self.base, matrix[None])
        if group in self.groups:
            is_new = block != self.last_blocks[group]
            self.groups[group] = self.groups[group].including(vectors[0], is_new)
        else:
            self.groups[group] = Blocks.of(vectors, [block])
        self.last_blocks[group] = block
        self.count += 1


class RunningTangents:
    """Groups of epochs in one tangent space, whose base follows the mean of them all.

    When the mean has moved, `refine` maps the epochs to a new space, one at each call. The old
    space is used until the new one has them all.
    """

    def __init__(self) -> None:
        self._epochs: list[tuple[str, int, Floats]] = []
        self._mean: Point | None = None
        self._space: _Space | None = None
        self._next: _Space | None = None
        self._count_at_base = 1

    @property
    def moments(self) -> dict[str, Moments | None]:
        groups = self._space.groups if self._space else {}
        return {name: each.moments for name, each in groups.items()}

    def add(self, group: str, block: int, matrix: Floats) -> None:
        """Take in an epoch. Those of one block must come one after the other within their group."""
        self._epochs.append((group, block, matrix))
        share = 1 / len(self._epochs)
        self._mean = self._mean.towards(matrix, share)[0] if self._mean else Point.at(matrix)
        self._space = self._space or _Space(self._mean)
        self._space.add(group, block, matrix)

    def moments_with(
        self, group: str, block: int, matrix: Floats, replaces: bool
    ) -> Moments | None:
        """Return a group's moments with this epoch too, beside or in place of its block's own."""
        assert self._space is not None
        vector = tangent_vectors(self._space.base, matrix[None])[0]
        is_in_last = self._space.last_blocks[group] == block
        return self._space.groups[group].moments_with(vector, is_in_last, replaces)

    def refine(self) -> None:
        count = len(self._epochs)
        if self._mean and not self._next and count >= self._count_at_base * _GROWTH_BETWEEN_BASES:
            self._next, self._count_at_base = _Space(self._mean), count
        if self._next:
            self._next.add(*self._epochs[self._next.count])
            if self._next.count == count:
                self._space, self._next = self._next, None
