"""The cells, axes and colours of a policy's map."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ._actions import Action
from ._buffers import optional
from ._plots import MOST_NAMED_TICKS, distinct_colours

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from pandas import DataFrame, Series

# The characters of labels that fit side by side under a map.
WIDEST_TICKS = 50
MOST_CELLS_ACROSS = 20_000


def paint(ax: "Axes", rows: "DataFrame", x: str, y: str | None, domains: Mapping[str, Sequence[Any]]) -> None:
    """One action with a number gets a scale, and other actions a colour each. Without `y`, the map is one strip."""
    codes, actions = rows["action"].astype(str).factorize(sort=True)
    calls = [Action(action) for action in actions]
    counts = [list(call.arguments.values()) for call in calls]
    are_numbers = all(len(count) == 1 and type(count[0]) in (int, float) for count in counts)
    is_counted = are_numbers and len({call.name for call in calls}) == 1
    columns, across = _placed(rows[x], domains.get(x))
    lines, up = _placed(rows[y], domains.get(y)) if y else (np.zeros(len(rows), int), [""])
    cells = np.full((len(up), len(across)), np.nan)
    cells[lines, columns] = np.array(counts, float)[codes, 0] if is_counted else codes
    edges = _edges(ax.xaxis, across), _edges(ax.yaxis, up)
    if not _are_numbers(across) and sum(len(label.get_text()) for label in ax.get_xticklabels()) > WIDEST_TICKS:
        ax.tick_params("x", labelrotation=90)
    if is_counted:
        scale = ax.figure.colorbar(ax.pcolormesh(*edges, cells), ax=ax, label=calls[0].name)
        if all(type(count[0]) is int for count in counts):
            scale.locator = optional("matplotlib.ticker", "plot").MaxNLocator(integer=True, min_n_ticks=1)
        return
    colours = optional("matplotlib.colors", "plot").ListedColormap(distinct_colours(len(actions)))
    mesh = ax.pcolormesh(*edges, cells, cmap=colours, vmin=-0.5, vmax=len(actions) - 0.5)
    ax.figure.colorbar(mesh, ax=ax).set_ticks(list(range(len(actions))), labels=list(actions))


def _are_numbers(values: Sequence[Any]) -> bool:
    return all(type(value) in (int, float) for value in values)


def _placed(column: "Series[Any]", domain: Sequence[Any] | None) -> tuple[Any, list[Any]]:
    """Each row's place on an axis, and the values there. One between that no row has stays, as a blank."""
    codes, distinct = column.factorize()
    met: list[Any] = distinct.tolist()
    if domain is None and all(type(value) is int for value in met):
        stride = max(1, int(np.gcd.reduce(np.array(met) - min(met))))
        domain = range(min(met), max(met) + 1, stride)
    if domain is None or len(domain) > MOST_CELLS_ACROSS or not set(met) <= set(domain):
        domain = met
    if _are_numbers(domain):
        domain = sorted(domain)
    place_of = {value: place for place, value in enumerate(domain)}
    places = np.array([place_of[value] for value in met])
    return places[codes] - places.min(), list(domain[places.min() : places.max() + 1])


def _edges(axis: "Axis", values: list[Any]) -> Any:
    """Sets the ticks of an axis, and gives the borders of its cells."""
    is_numeric = _are_numbers(values)
    places = np.array(values if is_numeric else range(len(values)), float)
    if not is_numeric or len(values) <= MOST_NAMED_TICKS / 3:
        stride = 1 + len(values) // (MOST_NAMED_TICKS + 1)
        axis.set_ticks(places[::stride], [str(value) for value in values[::stride]])
    elif all(type(value) is int for value in values):
        axis.set_major_locator(optional("matplotlib.ticker", "plot").MaxNLocator(integer=True))
    steps = np.diff(places) if len(places) > 1 else np.ones(1)
    return np.concatenate([[places[0] - steps[0] / 2], places[:-1] + np.diff(places) / 2, [places[-1] + steps[-1] / 2]])
