"""Log lines, written on a thread: a stopped terminal or a slow journal must not stop the scan."""

import logging
import os
import queue
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

MAX_WAITING_LINES = 2_000


class _Handler(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self.lines: queue.Queue[str | None] = queue.Queue(MAX_WAITING_LINES)

    def emit(self, record: logging.LogRecord) -> None:
        with suppress(queue.Full):
            self.lines.put_nowait(self.format(record))

    def write_all(self) -> None:
        while (line := self.lines.get()) is not None:
            with suppress(OSError):
                os.write(2, f"{line}\n".encode(errors="backslashreplace"))


@contextmanager
def logging_to_stderr(level: int = logging.INFO) -> Iterator[None]:
    handler, logger = _Handler(), logging.getLogger()
    stamp = "" if "JOURNAL_STREAM" in os.environ else "%(asctime)s "  # systemd adds its own
    handler.setFormatter(logging.Formatter(f"{stamp}%(message)s", "%H:%M:%S"))
    writer = threading.Thread(target=handler.write_all, name="log", daemon=True)
    writer.start()
    logger.addHandler(handler)
    logging.getLogger("station").setLevel(level)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        with suppress(queue.Full):
            handler.lines.put(None, timeout=1)
        writer.join(1)
