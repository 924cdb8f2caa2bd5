"""Progress on stderr. A short job shows none."""

import shutil
import sys
import threading
import time
from typing import Self, TextIO

from tieline._cli.output import plain


class Progress:
    """Call it as often as you like: a thread looks now and then, so a long silent step shows too.

    A terminal gets one line that is rewritten, and a log gets a line each time.
    """

    def __init__(self, stream: TextIO | None = None, every_seconds: float | None = None) -> None:
        self._stream = stream or sys.stderr
        self._terminal = self._stream.isatty()
        self._every_seconds = every_seconds or (1 if self._terminal else 10)
        self._state = "starting", 0, 0
        self._over = threading.Event()
        self._thread = threading.Thread(target=self._watch, daemon=True)

    def __call__(self, step: str, done: int, total: int) -> None:
        self._state = step, done, total

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._over.set()
        self._thread.join()

    def _watch(self) -> None:
        began, rubber = time.monotonic(), ""
        while not self._over.wait(self._every_seconds):
            step, done, total = self._state
            share = f", {min(100 * done // total, 100)}%" if total else ""
            line = f"{time.monotonic() - began:.0f} s: {plain(step)}{share}"
            if self._terminal:
                rubber = "\r\x1b[K"
                self._write(rubber + line[: shutil.get_terminal_size().columns - 1])
            else:
                self._write(line + "\n")
        self._write(rubber)

    def _write(self, text: str) -> None:
        print(text, end="", file=self._stream, flush=True)
