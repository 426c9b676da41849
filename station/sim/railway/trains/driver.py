"""What a train's driver has in mind at a signal: how long to wait, and any mistake that is about to be made."""

from dataclasses import dataclass

from station.sim.railway.field import HELD

PAUSE_MS = 10_000  # at a stop-and-proceed
START_MS = 1_000  # where its heading changes. Elsewhere it starts at once, and users' scenarios rely on that


@dataclass
class Driver:
    overruns: bool = False  # takes the next signal for a proceed
    slides: bool = False  # brakes too late for the next signal
    skid: tuple[str, ...] = ()  # the overlap that the train is sliding through
    waited: bool = False  # for the signal that the train stands at
    pause_ends_ms: int | None = None
    starts_ms: int | None = None

    def may_pass(self, now_ms: int, aspect: str, turning: bool) -> bool:
        if aspect in HELD:
            self.waited, self.starts_ms = True, None
            if aspect != "stop-and-proceed":
                return False
            if self.pause_ends_ms is None:
                self.pause_ends_ms = now_ms + PAUSE_MS
            return now_ms >= self.pause_ends_ms
        if self.overruns or not (turning and self.waited):
            return True
        if self.starts_ms is None:
            self.starts_ms = now_ms + START_MS
        return now_ms >= self.starts_ms

    def wakes_ms(self, now_ms: int) -> int | None:
        return min((ms for ms in (self.pause_ends_ms, self.starts_ms) if ms is not None and ms > now_ms), default=None)

    def stop_waiting(self) -> None:
        self.waited, self.pause_ends_ms, self.starts_ms = False, None, None
