"""Gets the engine's queries answered by the classifiers' processes, whatever those do."""

from collections import deque
from collections.abc import Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Self

import numpy as np

from rtbci.classifiers.program import (
    PROGRAM,
    SECONDS_TO_FIT,
    Reply,
    Request,
    Serve,
    Start,
    TryOut,
    Unfit,
)
from rtbci.decoding.own import ClassifierSetup, OwnClassifier
from rtbci.errors import InputError, RtbciError, require_extra
from rtbci.messages import Classified, Query
from rtbci.models import Model
from rtbci.process.child import Child

SECONDS_TO_ANSWER_LIVE, SECONDS_TO_ANSWER_OFFLINE = 5.0, 30.0
SECONDS_TO_VALIDATE = 5 * SECONDS_TO_FIT  # four folds, and all trials
MOST_FAILED_STARTS = 3  # in a row, each without a single answer


def start_process(task: TryOut | Serve) -> tuple[Child[Request, Reply], Reply]:
    """Return a process that has loaded a classifier, and its first reply. Or raise `Unfit`."""
    try:
        child = Child(PROGRAM, Start(task))
    except RtbciError as error:
        raise Unfit(str(error).strip(" .")) from error
    try:
        if (reply := _wait_for_reply(child, SECONDS_TO_FIT)).fault:
            raise Unfit(reply.fault)
    except BaseException:
        child.close()
        raise
    return child, reply


def _wait_for_reply(child: Child[Request, Reply], seconds: float) -> Reply:
    if replies := child.receive(seconds):
        return replies[0]
    if not child.has_ended:
        child.kill(f"gave no answer in {seconds:g} s")
    raise Unfit(str(child.error or "ended its process").strip(" ."))


def require_libraries(signal: str, classifier: OwnClassifier) -> None:
    module = "onnxruntime" if classifier.network else "skops"
    require_extra(module, "decoders", f"signal '{signal}': {module}, for {classifier.title},")


def refusal(signal: str, classifier: OwnClassifier, fault: object) -> InputError:
    return InputError(
        f"signal '{signal}': {classifier.title} {fault}. Correct it, or the signal's settings."
    )


class ClassifierProcess:
    """One classifier for one run. A process that hangs or dies is replaced at the next query.

    Raises InputError if the classifier cannot be loaded or fitted. One thread at a time may call
    `answer`, and any may call `close`.
    """

    def __init__(self, signal: str, setup: ClassifierSetup, is_live: bool = False) -> None:
        require_libraries(signal, setup.classifier)
        self._task = Serve(setup, is_live)
        self._seconds = SECONDS_TO_ANSWER_LIVE if is_live else SECONDS_TO_ANSWER_OFFLINE
        self._failed_starts, self._fault, self._is_closed = 0, "was closed", False
        try:
            self._child: Child[Request, Reply] | None = start_process(self._task)[0]
        except Unfit as fault:
            raise refusal(signal, setup.classifier, fault) from fault

    def answer(self, query: Query) -> Classified:
        """Wait for the answer. Whatever goes wrong becomes its `fault`."""
        if self._is_closed or self._failed_starts >= MOST_FAILED_STARTS:
            return Classified(query.signal, query.number, fault=self._fault)
        arrays = {"trials": query.trials, "labels": query.labels, "blocks": query.blocks}
        request = Request(Model.of({}, {k: np.array(v) for k, v in arrays.items() if len(v)}))
        try:
            child = self._child = self._child or start_process(self._task)[0]
            child.send(request)
            reply = _wait_for_reply(child, SECONDS_TO_VALIDATE if query.labels else self._seconds)
            self._failed_starts = 0
        except Unfit as fault:
            self._failed_starts, self._fault = self._failed_starts + 1, str(fault)
            reply = Reply(fault=self._fault)
            self.restart()
        if self._is_closed:  # meanwhile, perhaps as a new process was starting
            self.restart()
        return Classified(query.signal, query.number, reply.values, reply.fault)

    def restart(self) -> None:
        """End the process, so that the next query starts a new one."""
        child, self._child = self._child, None
        if child:
            child.close()

    def close(self) -> None:
        self._is_closed = True
        self.restart()


class Classifiers:
    """The processes of all of a run's classifiers, for a caller who can wait."""

    def __init__(self, setups: Mapping[str, ClassifierSetup], is_live: bool = False) -> None:
        self.processes: dict[str, ClassifierProcess] = {}
        try:
            for signal, setup in setups.items():
                self.processes[signal] = ClassifierProcess(signal, setup, is_live)
        except BaseException:
            self.close()
            raise

    def answer(self, query: Query) -> Classified:
        return self.processes[query.signal].answer(query)

    def close(self) -> None:
        for process in self.processes.values():
            process.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class LiveClassifiers:
    """The same for the processing thread, which cannot wait. Each has a thread that does."""

    def __init__(self, setups: Mapping[str, ClassifierSetup]) -> None:
        self._classifiers = Classifiers(setups, is_live=True)
        self._threads = {signal: ThreadPoolExecutor(1, "classifier") for signal in setups}
        self._open: dict[str, deque[Future[Classified]]] = {signal: deque() for signal in setups}

    def ask(self, query: Query) -> None:
        future = self._threads[query.signal].submit(self._classifiers.answer, query)
        self._open[query.signal].append(future)

    def answers(self, wait: bool = False) -> list[Classified]:
        """Return the answers that have come. With `wait`, those to every query so far."""
        answers = []
        for futures in self._open.values():
            while futures and (wait or futures[0].done()):
                answers.append(futures.popleft().result())
        return answers

    def close(self) -> None:
        for thread in self._threads.values():
            thread.shutdown(wait=False, cancel_futures=True)
        self._classifiers.close()
