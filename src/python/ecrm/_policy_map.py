"""A policy as a Matplotlib map over two of its variables, with the others held at one value."""

import re
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from ._actions import Action
from ._buffers import optional
from ._errors import refusal
from ._plots import MOST_NAMED_TICKS, labelled_axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame, Series

TIME = "time"

# The characters of labels that fit side by side under a map.
WIDEST_TICKS = 50
BIN = re.compile(r"(?:under|up to) \S+|(?P<low>-?[0-9][-0-9.e]*) (?:to \S+|or more)")


def dimensions(table: "DataFrame") -> list[str]:
    """The variables of a policy's table, and the time if the policy depends on it."""
    return [TIME if name == "time_from" else name for name in _keys(table) if name != "time_to"]


def draw(
    table: "DataFrame", horizon: object, x: str | None, y: str | None, at: Mapping[str, Any], given: "Axes | None"
) -> "Axes":
    names = dimensions(table)
    for name in (x, y, *at):
        if name is not None and name not in names:
            raise refusal("E001", f"the policy does not go by `{name}`", f"it goes by {', '.join(names)}")
    rows = _usual_rows(table, horizon)
    free = [name for name in names if name not in (x, y, *at)]
    free.sort(key=lambda name: (name != TIME, -rows[name].nunique()))
    if len({x, y, *free} - {None, *at}) < 2 or (x is not None and x == y) or x in at or y in at:
        raise refusal("E001", "a map needs two variables that are not held", f"the policy goes by {', '.join(names)}")
    x = x or free.pop(0)
    y = y or free.pop(0)
    rows, held = _slice(rows, at, free)
    if TIME in (x, y) and "time_to" in rows:
        rows = rows.loc[rows.index.repeat(rows["time_to"] - rows[TIME] + 1)]
        rows = rows.assign(time=rows[TIME] + rows.groupby(level=0).cumcount())
    ax = labelled_axes(given, x, y)
    _paint(ax, rows.drop_duplicates([x, y]), x, y)
    caveat = ["the first or likeliest of several rules"] if table.duplicated(_keys(table)).any() else []
    ax.set_title("; ".join([*(f"{name}={value}" for name, value in held.items()), *caveat]), fontsize="medium")
    return ax


def _keys(table: "DataFrame") -> list[str]:
    names = list(table.columns)
    return names[: names.index("action")]


def _usual_rows(table: "DataFrame", horizon: object) -> "DataFrame":
    """One for each state and stretch of time, where a memory or a coin gives it several."""
    rows = table.sort_values("probability", ascending=False, kind="stable") if "probability" in table else table
    rows = rows.drop_duplicates(_keys(table))
    if isinstance(horizon, int) and TIME in rows:
        rows = rows[rows[TIME] != horizon]
    if "time_from" not in rows:
        return rows
    starts = rows["time_from"].fillna(0).astype(int)
    last = horizon - 1 if isinstance(horizon, int) else starts.max() + 1
    return rows.assign(time=starts, time_to=rows["time_to"].fillna(last).clip(starts, None).astype(int))


def _slice(rows: "DataFrame", at: Mapping[str, Any], free: list[str]) -> tuple["DataFrame", dict[str, Any]]:
    """A variable that was not given is held where the most actions occur."""
    held = dict(at)
    for name in [*at, *free]:
        if name not in held:
            held[name] = rows.groupby(name)["action"].nunique().idxmax()
        if name == TIME and "time_to" in rows:
            rows = rows[(rows[TIME] <= held[name]) & (held[name] <= rows["time_to"])]
        else:
            rows = rows[rows[name] == held[name]]
        if rows.empty:
            raise refusal("E001", f"the policy has no rule at {name}={held[name]}")
    return rows, held


def _ordered(column: "Series[Any]") -> tuple[Any, Any]:
    """Each row's place among the sorted values, and those values. Bins go by their low edges."""
    places, values = column.factorize(sort=True)
    bins = [found for value in values if isinstance(value, str) and (found := BIN.fullmatch(value))]
    if len(bins) < len(values):
        return places, values
    order = np.argsort([float(found["low"] or "-inf") for found in bins])
    return np.argsort(order)[places], values[order]


def _paint(ax: "Axes", rows: "DataFrame", x: str, y: str) -> None:
    """One action with a number gets a scale, and other actions a colour each."""
    codes, actions = rows["action"].astype(str).factorize(sort=True)
    calls = [Action(action) for action in actions]
    counts = [list(call.arguments.values()) for call in calls]
    are_numbers = all(len(count) == 1 and type(count[0]) in (int, float) for count in counts)
    is_counted = are_numbers and len({call.name for call in calls}) == 1
    (columns, across), (lines, up) = (_ordered(rows[name]) for name in (x, y))
    cells = np.full((len(up), len(across)), np.nan)
    cells[lines, columns] = np.array(counts, float)[codes, 0] if is_counted else codes
    places = []
    for axis, values in ((ax.xaxis, across), (ax.yaxis, up)):
        is_numeric = values.dtype.kind in "if"
        places.append(np.asarray(values) if is_numeric else np.arange(len(values)))
        if not is_numeric or len(values) <= MOST_NAMED_TICKS / 3:
            axis.set_ticks(places[-1], [str(value) for value in values])
    if sum(len(label.get_text()) for label in ax.get_xticklabels()) > WIDEST_TICKS and across.dtype.kind not in "if":
        ax.tick_params("x", labelrotation=90)
    if is_counted:
        ax.figure.colorbar(ax.pcolormesh(*places, cells, shading="nearest"), ax=ax, label=calls[0].name)
        return
    colours = optional("matplotlib", "plot").colormaps["turbo"].resampled(max(len(actions), 2))
    mesh = ax.pcolormesh(*places, cells, shading="nearest", cmap=colours, vmin=-0.5, vmax=len(actions) - 0.5)
    ax.figure.colorbar(mesh, ax=ax).set_ticks(list(range(len(actions))), labels=list(actions))
