"""Work on other cores. A forked process starts with all that has been built, so only its answer is copied."""

import multiprocessing
import os
import signal
from collections.abc import Callable
from multiprocessing.connection import Connection
from types import TracebackType
from typing import Generic, Self, TypeVar

T = TypeVar("T")


def cores() -> int:
    if "fork" not in multiprocessing.get_all_start_methods():
        return 1
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Job(Generic[T]):
    """With `aside` it starts now, in a process of its own. Without, it is done here when its result is asked for."""

    def __init__(self, work: Callable[[], T], aside: bool) -> None:
        self._work, self._process = work, None
        if aside:
            context = multiprocessing.get_context("fork")
            self._answers, answer = context.Pipe(duplex=False)
            self._process = context.Process(target=self._answer, args=(answer,))
            self._process.start()
            answer.close()

    def _answer(self, answer: Connection) -> None:
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent hears it too, and ends this process
        signal.signal(signal.SIGTERM, _give_up)
        try:
            answer.send((self._work(), None))
        except Exception as error:
            answer.send((None, error))

    def result(self) -> T:
        if self._process is None:
            return self._work()
        try:
            result: T
            result, error = self._answers.recv()
        except EOFError:  # killed, most likely for want of memory
            return self._work()
        if error:
            raise error
        return result

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: type[BaseException] | BaseException | TracebackType | None) -> None:
        self.abandon()

    def abandon(self) -> None:
        if self._process:
            self._process.terminate()
            self._process.join()
            self._answers.close()
            self._process = None


def _give_up(*_: object) -> None:
    """Leaves by way of any jobs that this one has started, so that they end too."""
    raise SystemExit
