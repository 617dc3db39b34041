"""A line of progress that works in a terminal and in a notebook."""

from __future__ import annotations

import sys
import time

_QUIET_S = 0.5
_BAR_WIDTH = 24


def is_watched() -> bool:
    """Return whether a person is likely to see standard error."""
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())


class Progress:
    """Counts `things` on standard error, unless the run is over at once."""

    def __init__(self, things: str) -> None:
        self._things = things
        self._started = time.monotonic()
        self._line = ""

    def show(self, counts: tuple[int, int] | None) -> None:
        """Draw how many have ended, out of how many."""
        if counts and time.monotonic() - self._started > _QUIET_S:
            ended, total = counts
            bar = "#" * (_BAR_WIDTH * ended // max(total, 1))
            self._draw(f"[{bar:<{_BAR_WIDTH}}] {ended:,}/{total:,} {self._things}")

    def clear(self) -> None:
        """Remove the line."""
        self._draw("")

    def _draw(self, line: str) -> None:
        if line != self._line:
            end = "" if line else "\r"
            print(f"\r{line:<{len(self._line)}}", end=end, file=sys.stderr, flush=True)
            self._line = line
