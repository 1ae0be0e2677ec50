"""Python's values as the texts that the command takes. Only the library judges which options there are."""

import os
from collections.abc import Iterable, Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np

from ._errors import refusal


def literal(value: object, *, quotes: bool = False) -> str:
    """A value as the language writes it. A string is quoted only where an expression is read."""
    if isinstance(value, (np.generic, np.ndarray)):
        value = value.tolist()
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, Integral):
        return str(int(value))
    if isinstance(value, Real):
        return repr(float(value))
    if isinstance(value, str):
        return f'"{value}"' if quotes else value
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    if isinstance(value, Iterable) and not isinstance(value, (Mapping, bytes, set)):
        return f"[{', '.join(literal(item, quotes=quotes) for item in value)}]"
    raise refusal("E001", f"a {type(value).__name__} is no value here", "give a number, a string, or a list of them")


def _is_list(value: object) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str) and getattr(value, "ndim", 1) > 0


def _edges(edges: list[str]) -> str:
    """A lone edge would be read as a count."""
    if len(edges) < 2:
        raise refusal("E001", f"`bins` needs at least two edges, but got [{', '.join(edges)}]", "or give a count")
    return ",".join(edges)


def _pair(keyword: str, name: str, value: Any) -> str:
    if keyword in ("params", "set"):
        return f"{name}={literal(value, quotes=True)}"
    parts = [literal(item) for item in value] if _is_list(value) else [literal(value)]
    if keyword == "bins":
        return f"{name}={_edges(parts) if _is_list(value) else parts[0]}"
    return f"{'lambda' if name == 'lam' else name}={(':' if keyword == 'range' else ',').join(parts)}"


def encoded(options: Mapping[str, Any]) -> dict[str, bool | str | list[str]]:
    """None leaves an option out, and a dict gives NAME=VALUE for each of its items."""

    def text(keyword: str, value: Any) -> bool | str | list[str]:
        if isinstance(value, (bool, np.bool_)):
            return bool(value)
        if keyword == "bins" and _is_list(value) and not isinstance(value, Mapping):
            items = [literal(item) for item in value]
            return items if items and all("=" in item for item in items) else _edges(items)
        if isinstance(value, Mapping):
            return [_pair(keyword, name, item) for name, item in value.items()]
        return [literal(item) for item in value] if _is_list(value) else literal(value)

    return {keyword: text(keyword, value) for keyword, value in options.items() if value is not None}
