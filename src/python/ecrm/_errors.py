"""What is wrong with a model or a call."""

import os
import sys
import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field
from types import FrameType


@dataclass(frozen=True)
class Diagnostic:
    """A finding, with the fields that it has in the command's JSON. `str` gives it with its place and hints."""

    severity: str
    code: str
    message: str
    hint: str | None = None
    file: str | None = None
    line: int | None = None
    column: int | None = None
    text: str = field(default="", repr=False)

    def __str__(self) -> str:
        notes = []
        if self.file == "<frame>" and self.line is not None and self.line > 1:
            notes.append(f"line {self.line} is frame.iloc[{self.line - 2}], since the header is line 1")
        return "\n  = ".join([self.text, *notes])


class ModelError(ValueError):
    """A mistake in a model, its data or a call. The errors come first among its `diagnostics`."""

    def __init__(self, diagnostics: Iterable[Diagnostic]) -> None:
        self.diagnostics = tuple(sorted(diagnostics, key=lambda found: found.severity != "error"))
        super().__init__(self.diagnostics)

    def __str__(self) -> str:
        return "\n\n".join(map(str, self.diagnostics))


class ModelWarning(UserWarning):
    """The model works, but probably not as it was meant."""

    def __init__(self, diagnostic: Diagnostic) -> None:
        self.diagnostic = diagnostic
        super().__init__(diagnostic)


def refusal(code: str, message: str, hint: str | None = None) -> ModelError:
    """For what is wrong with a Python object, before the library can see it."""
    text = f"error[{code}]: {message}" + (f"\n  = {hint}" if hint else "")
    return ModelError([Diagnostic("error", code, message, hint, text=text)])


def caution(code: str, message: str, hint: str) -> Diagnostic:
    """A warning about a Python object."""
    return Diagnostic("warning", code, message, hint, text=f"warning[{code}]: {message}\n  = {hint}")


def warn(diagnostics: Iterable[Diagnostic]) -> None:
    """Warns at the caller's own line. An error here is one beside an answer, such as a failed point of a sweep."""
    for diagnostic in diagnostics:
        if diagnostic.severity != "notice":
            level, folder = 1, os.path.dirname(__file__)
            frame: FrameType | None = sys._getframe()
            while frame is not None and os.path.dirname(frame.f_code.co_filename) == folder:
                level, frame = level + 1, frame.f_back
            warnings.warn(ModelWarning(diagnostic), stacklevel=level)
