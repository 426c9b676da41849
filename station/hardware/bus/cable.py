"""The thread that takes the devices on one cable in turn."""

import threading
import time
from collections.abc import Callable
from typing import Any, Protocol, TypeVar

RETRY_S = 0.5  # between tries at lost devices, since each holds up the others on the cable

T = TypeVar("T")


class Member(Protocol):
    due_s: float
    is_failing: bool  # its last turn failed

    @property
    def is_stale(self) -> bool: ...

    @property
    def is_up_to_date(self) -> bool:
        """Whether it has been told all that it should be."""

    def exchange(self) -> None:
        """One turn on the cable."""

    def hang_up(self) -> None: ...


class Cable:
    def __init__(self, name: str) -> None:
        self.members: list[Member] = []
        self.work = threading.Event()
        self._shared: Any = None
        self._retry_s = 0.0
        self._stopping = False
        self._thread = threading.Thread(target=self._run, name=name, daemon=True)

    def shared(self, make: Callable[[], T]) -> T:
        """The one connection that all of its devices use."""
        if self._shared is None:
            self._shared = make()
        connection: T = self._shared
        return connection

    def start(self) -> None:
        if self._thread.ident is None:
            self._thread.start()

    def stop(self, wait_s: float = 2.0) -> None:
        if not self._stopping and self._thread.is_alive():
            self._stopping = True
            self.work.set()
            self._thread.join(wait_s)

    def take_turns(self) -> float:
        """One round. Returns when the next is due.

        However many devices have failed, a sound one waits for no more than one of them between its turns.
        """
        sound = [member for member in self.members if not member.is_failing]
        for member in sound:
            # A stop lamp does not wait for its device's place in the round. One at a time, so that the round goes on.
            urgent = next((each for each in sound if not (each.is_up_to_date or each.is_failing)), member)
            if urgent is not member:
                urgent.exchange()
            if not member.is_failing and (not member.is_up_to_date or time.monotonic() >= member.due_s):
                member.exchange()
        failing = [member for member in self.members if member.is_failing and time.monotonic() >= self._due_s(member)]
        if failing and not any(member.is_failing for member in sound):
            member = min(failing, key=lambda member: (member.is_stale, member.due_s))
            member.exchange()
            if member.is_failing and member.is_stale:
                self._retry_s = time.monotonic() + RETRY_S
        return min(map(self._due_s, self.members))

    def _due_s(self, member: Member) -> float:
        return max(member.due_s, self._retry_s) if member.is_failing and member.is_stale else member.due_s

    def _run(self) -> None:
        while not self._stopping:
            self.work.clear()
            self.work.wait(max(0.0, self.take_turns() - time.monotonic()) * (not self._stopping))
        for _attempt in range(3):
            for member in sorted(self.members, key=lambda member: member.is_failing):
                if not member.is_up_to_date:
                    member.exchange()
        for member in self.members:
            member.hang_up()
