"""A policy as a Matplotlib map over two of its variables, with the others held at one value."""

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from ._errors import refusal
from ._map_painting import paint
from ._plots import labelled_axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame

TIME = "time"

# More times than these are a blur, so a longer horizon shows only its first ones.
MOST_TIMES = 600
FIRST_TIMES = 168


def dimensions(table: "DataFrame", horizon: object) -> list[str]:
    """The variables of a policy's table, and the time if there is a last one or the policy depends on it."""
    names = [TIME if name == "time_from" else name for name in _keys(table) if name != "time_to"]
    return [*names, TIME] if isinstance(horizon, int) and TIME not in names else names


def draw(
    table: "DataFrame",
    horizon: object,
    domains: Mapping[str, Sequence[Any]],
    x: str | None,
    y: str | None,
    at: Mapping[str, Any],
    given: "Axes | None",
) -> "Axes":
    """`domains` has the values of each variable that lists them, in the model's order."""
    names = dimensions(table, horizon)
    _check(names, x, y, at)
    if isinstance(horizon, int) and horizon > MOST_TIMES and TIME not in at:
        at = {**at, TIME: range(FIRST_TIMES)}
    rows = _usual_rows(table, horizon)
    for name, value in at.items():
        rows = _within(rows, name, value)
    free = [name for name in names if name not in (x, y) and (name not in at or isinstance(at[name], range))]
    free.sort(key=lambda name: (name != TIME, -_variety(rows, name), -rows[name].nunique()))
    if x is None and not free:
        raise refusal("E001", "a map needs a variable that is not held", f"the policy goes by {', '.join(names)}")
    x = x or free.pop(0)
    y = y or (free.pop(0) if free else None)
    held = dict(at)
    for name in free:
        # Of the values at which the most actions occur, the middle one is the most typical.
        counts = rows.groupby(name)["action"].nunique()
        richest = counts.index[counts == counts.max()]
        held[name] = richest[(len(richest) - 1) // 2]
        rows = _within(rows, name, held[name])
    if TIME in (x, y) and "time_to" in rows:
        rows = rows.loc[rows.index.repeat(rows["time_to"] - rows[TIME] + 1)]
        rows = rows.assign(time=rows[TIME] + rows.groupby(level=0).cumcount())
    ax = labelled_axes(given, x, y or "")
    paint(ax, rows.drop_duplicates([x, y or x]), x, y, domains)
    caveat = ["the first or likeliest of several rules"] if table.duplicated(_keys(table)).any() else []
    ax.set_title("; ".join([*(f"{name}={_told(value)}" for name, value in held.items()), *caveat]), fontsize="medium")
    return ax


def _check(names: list[str], x: str | None, y: str | None, at: Mapping[str, Any]) -> None:
    if not isinstance(at, Mapping):
        raise refusal("E001", f"`at` must be a dict, not {at!r}", f'as in at={{"{names[0]}": 3}}')
    for name in (x, y, *at):
        if name is not None and name not in names:
            raise refusal("E001", f"the policy does not go by `{name}`", f"it goes by {', '.join(names)}")
    if (x is not None and x == y) or any(name in at and not isinstance(at[name], range) for name in (x, y) if name):
        raise refusal("E001", "a map needs two variables that are not held", f"the policy goes by {', '.join(names)}")


def _keys(table: "DataFrame") -> list[str]:
    names = list(table.columns)
    return names[: names.index("action")]


def _told(value: Any) -> str:
    return f"{value.start}..{value.stop - 1}" if isinstance(value, range) else str(value)


def _usual_rows(table: "DataFrame", horizon: object) -> "DataFrame":
    """One for each state and stretch of time, where a memory or a coin gives it several."""
    rows = table.sort_values("probability", ascending=False, kind="stable") if "probability" in table else table
    rows = rows.drop_duplicates(_keys(table))[[*_keys(table), "action"]]
    if TIME in rows:
        return rows[rows[TIME] != horizon] if isinstance(horizon, int) else rows
    if "time_from" not in rows:
        return rows.assign(time=0, time_to=horizon - 1) if isinstance(horizon, int) else rows
    starts = rows["time_from"].fillna(0).astype(int)
    last = horizon - 1 if isinstance(horizon, int) else starts.max() + 1
    ends = rows["time_to"].fillna(last).clip(starts, None).astype(int)
    return rows.assign(time=starts, time_to=ends).drop(columns="time_from")


def _variety(rows: "DataFrame", name: str) -> float:
    """How many actions a line along a variable meets, on average. A stretch of time counts by its beginning."""
    others = [other for other in rows.columns if other not in (name, "action", "time_to")]
    return float(rows.groupby(others)["action"].nunique().mean()) if others else 0


def _within(rows: "DataFrame", name: str, value: Any) -> "DataFrame":
    """The rows at one value of a variable, or in a range."""
    is_numeric = rows[name].dtype.kind in "if"
    if is_numeric and isinstance(value, (range, Real)):
        low, high = (value.start, value.stop - 1) if isinstance(value, range) else (value, value)
        last = "time_to" if name == TIME and "time_to" in rows else name
        kept = rows[(rows[name] <= high) & (low <= rows[last])]
        if isinstance(value, range):
            kept = kept.assign(**{column: kept[column].clip(value.start, value.stop - 1) for column in {name, last}})
    else:
        kept = rows[rows[name].isin([value] if np.isscalar(value) or isinstance(value, tuple) else [])]
    if kept.empty:
        known = [str(one) for one in (np.sort(rows[name].unique()) if is_numeric else rows[name].unique())]
        listed = known if len(known) <= 8 else [*known[:4], "...", known[-1]]
        raise refusal(
            "E001",
            f"the policy has no rule at {name}={_told(value)}",
            f"give one value{' or a range' if is_numeric else ''}; it has rules at {', '.join(listed)}",
        )
    return kept
