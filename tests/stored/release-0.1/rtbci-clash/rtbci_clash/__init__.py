"""Kinds with members of their own, under names that release 0.1 left free.

A later rtbci must not take any of them for a hook. The fields cannot be called, and each method
needs an argument that only this package has.
"""

from rtbci_example.circle import Circle
from rtbci_example.rms import Rms, RmsSettings

from rtbci.extend import Names, RecentEeg

_OWN = object()


class _Methods:
    def unit(self, caller):
        assert caller is _OWN, "rtbci called a plug-in's own method"
        return 1

    title = columns = results = describe = learns = methods = unit

    def _total(self):
        own = (self.unit, self.title, self.columns, self.results, self.describe, self.learns)
        return sum(method(_OWN) for method in (*own, self.methods))


class _Scaled(_Methods, Rms):
    def __init__(self, settings, context, gain):
        super().__init__(RecentEeg(context, settings.channels, settings.window, settings.band))
        self._gain = gain

    def read(self, others):
        return [value * self._gain + self._total() for value in super().read(others)]


class SignalWithFields(RmsSettings):
    """The example's signal times the sum of these fields, plus 7."""

    unit: float
    title: int = 2
    columns: Names = ("a", "b", "c")
    results: int = 4
    describe: bool = True
    learns: bool = True
    methods: Names = ("d",)

    def build(self, context):
        numbers = (self.unit, self.title, self.results, self.describe, self.learns)
        return _Scaled(self, context, sum(numbers) + len(self.columns) + len(self.methods))


class SignalWithMethods(_Methods, RmsSettings):
    """The example's signal times 7, plus 7."""

    def build(self, context):
        return _Scaled(self, context, self._total())


class FeedbackWithFields(Circle):
    unit: float
    title: int = 2
    columns: int = 3
    results: int = 4
    describe: bool = True
    learns: bool = True
    methods: Names = ("d",)


class FeedbackWithMethods(_Methods, Circle):
    def axes(self):
        assert self._total() == 7
        return super().axes()
