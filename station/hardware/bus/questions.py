"""Dates the answers of a device that does not say which question it is answering.

If a link falls behind, each old answer passes for the answer to the latest question, and a track that was clear
seconds ago is believed. So an answer is given to the oldest question that is still owed one, and is as old as that.
A question that was lost would make all later answers seem old. It is written off only after a silence, in which
an answer that was merely late would come, and then a run of prompt answers. Each late one makes the silence longer.
"""

import random
import threading
import time
from collections import deque
from collections.abc import Callable
from typing import TypeVar

from station.hardware.bus.polled import NotYet

T = TypeVar("T")
_MOST_OWED = 64
_PROMPT_ANSWERS = 5  # more than can be on their way when a doubt begins
_SILENCES = (3, 32)  # the shortest and the longest, in waits


class Questions:
    def __init__(self, stale_s: float) -> None:
        self.wait_s = stale_s / 8  # for one answer
        self.as_of_s = 0.0  # when the question was asked that was last answered
        self._too_old_s = 2 * self.wait_s  # so that the shortest silence outlasts a lag that has crept up
        self._owed: deque[float] = deque(maxlen=_MOST_OWED)
        self._lock = threading.Lock()
        self._stirred_s, self._silence = 0.0, float(_SILENCES[0])
        self._in_doubt = self._is_waiting = self._came_late = False

    def asked(self) -> None:
        with self._lock:
            self._in_doubt |= len(self._owed) == _MOST_OWED
            self._owed.append(time.monotonic())
            self._stir()

    def answered(self) -> None:
        """From any thread, for every answer, waited for or not."""
        with self._lock:
            if self._owed:
                self.as_of_s = self._owed.popleft()
            self._came_late |= self._in_doubt and not self._is_waiting
            self._stir()

    def forget(self) -> None:
        """The connection is a new one, so no old answer can come."""
        with self._lock:
            self._owed.clear()
            self._in_doubt = self._came_late = False

    def ask(self, question: Callable[[], T]) -> T:
        """`question` sends it, and returns the next answer or raises. It must be harmless to repeat."""
        with self._lock:
            self._in_doubt |= bool(self._owed) and time.monotonic() - self._owed[0] > self._too_old_s
            if doubt := self._in_doubt:
                if time.monotonic() < self._stirred_s + self._silence * self.wait_s:
                    raise NotYet
                self._silence = min(self._silence * (1 + self._came_late), _SILENCES[1])
                self._came_late = False
                self._owed.clear()
        self._is_waiting = True
        try:
            for _ in range(_PROMPT_ANSWERS if doubt else 1):
                self.asked()
                answer = question()
        finally:
            self._is_waiting = False
        if doubt:
            self._in_doubt, self._silence = False, _SILENCES[0]
        return answer

    def _stir(self) -> None:
        # A little later each time by chance, or old answers could keep step with new questions.
        self._stirred_s = time.monotonic() + self.wait_s * random.uniform(0, 0.5)
