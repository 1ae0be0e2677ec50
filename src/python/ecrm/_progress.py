"""One line that appears after a second, in a terminal or a notebook, and is wiped at the end."""

import sys
import time
from typing import Any

BAR = 20
WIDEST = 78


class Progress:
    def __init__(self) -> None:
        self._began = time.monotonic()
        self._next = self._began + 1
        self._output: Any = None
        self._is_on_terminal = False

    @property
    def is_due(self) -> bool:
        return time.monotonic() >= self._next

    def show(self, stage: str, detail: str, fraction: float | None = None) -> None:
        self._next = time.monotonic() + 0.2
        bar = "" if fraction is None else f"[{'#' * int(fraction * BAR):.<{BAR}}] "
        line = f"{time.monotonic() - self._began:.0f} s  {stage} {bar}{detail}"
        ipython: Any = sys.modules.get("IPython")
        if self._output is not None:
            self._output.update({"text/plain": line}, raw=True)
        elif ipython is not None and hasattr(ipython.get_ipython(), "kernel"):
            self._output = ipython.display.display({"text/plain": line}, raw=True, display_id=True)
        elif sys.stderr is not None and sys.stderr.isatty():
            self._is_on_terminal = True
            print(f"\r{line:{WIDEST}.{WIDEST}}", end="", file=sys.stderr, flush=True)

    def wipe(self) -> None:
        if self._output is not None:
            self._output.update({"text/plain": ""}, raw=True)
        if self._is_on_terminal:
            print(f"\r{'':{WIDEST}}\r", end="", file=sys.stderr, flush=True)
