"""Keeps count of how a classifier answers, for the operator and for the summary."""

from rtbci.messages import Note

MOST_FAULTS_KEPT = 3
RECOVERY_SECONDS = 5.0  # of answers in time, before the operator hears that all is well


class AnswerWatch:
    def __init__(self, signal: str, title: str, max_delay: float, update_rate: float) -> None:
        self._signal, self._title, self._max_delay = signal, title, max_delay
        self._recovery_ticks = round(RECOVERY_SECONDS * update_rate)
        self.faults: list[str] = []
        self.ticks_without_answer = 0
        self._good_ticks, self.is_in_trouble = 0, False
        self._news: list[tuple[str, bool]] = []

    def failed(self, fault: str) -> None:
        is_new = fault not in self.faults and len(self.faults) < MOST_FAULTS_KEPT
        if is_new:
            self.faults.append(fault)
        if is_new or not self.is_in_trouble:
            self._warn(f"failed: {self._title} {fault}")

    def missed_tick(self) -> None:
        self.ticks_without_answer += 1
        self._good_ticks = 0
        if not self.is_in_trouble:
            self._warn(f"is too slow: {self._title} has not answered in {self._max_delay:g} s")

    def served_tick(self) -> None:
        self._good_ticks += 1
        if self.is_in_trouble and self._good_ticks >= self._recovery_ticks:
            self.is_in_trouble = False
            self._news.append((f"Decoder '{self._signal}' answers in time again.", False))

    def take_notes(self, time: float) -> list[Note]:
        news, self._news = self._news, []
        about = (f"decoder {self._signal}",)
        return [Note(time, text, "warning" if is_bad else "news", about) for text, is_bad in news]

    def _warn(self, what: str) -> None:
        self.is_in_trouble, self._good_ticks = True, 0
        effect = "Its feedback is neutral until it answers, and the recording goes on."
        self._news.append((f"Decoder '{self._signal}' {what}. {effect}", True))
