"""The cost-effectiveness plane: what each strategy adds to a baseline's effect and cost, in each sample."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from ._errors import refusal
from ._plots import labelled_axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame


def draw(
    samples: "DataFrame", sense: str, cost: str | None, effect: str | None, baseline: str | None, given: "Axes | None"
) -> "Axes":
    if samples.empty:
        raise refusal("E001", "the cost-effectiveness plot needs samples", "leave out samples=0")
    tracked = [name.split(".", 2) for name in samples.columns if name.startswith("tracked.")]
    strategies = list(dict.fromkeys(strategy for _, strategy, _ in tracked))
    amounts = list(dict.fromkeys(amount for _, _, amount in tracked))
    declared = [strategy for strategy in strategies if f"policy.{strategy}" in samples]
    if cost is None and effect is None and len(amounts) == 2 and declared:
        cost = _costlier(samples, sense, declared, amounts)
    cost, effect = _roles(amounts, cost, effect)
    if len(strategies) < 2:
        raise refusal(
            "E001", "the cost-effectiveness plot needs two strategies", "declare them, as in `policy idle = wait`"
        )
    baseline = declared[0] if baseline is None else baseline
    if baseline not in strategies:
        raise refusal("E001", f"there is no strategy `{baseline}`", f"the strategies are {', '.join(strategies)}")

    def totals(strategy: str) -> NDArray[np.float64]:
        return samples[[f"tracked.{strategy}.{effect}", f"tracked.{strategy}.{cost}"]].to_numpy(float)

    if np.isnan(totals(baseline)).any(axis=1).all():
        raise refusal("E001", f"`{baseline}` has no finite `{cost}` and `{effect}` in any sample", "give a baseline=")
    ax = labelled_axes(given, f"incremental {effect}", f"incremental {cost}")
    for strategy in strategies:
        # Today's policy would only hide the declared one that it equals.
        is_repeat = strategy not in declared and any(
            np.allclose(totals(strategy), totals(other), rtol=1e-6, atol=0, equal_nan=True) for other in declared
        )
        added = totals(strategy) - totals(baseline)
        added = added[~np.isnan(added).any(axis=1)]
        if strategy != baseline and not is_repeat and len(added) > 0:
            ax.scatter(added[:, 0], added[:, 1], s=10, alpha=0.5, linewidths=0, label=strategy)
    ax.axhline(0, color="gray", linewidth=0.8)
    ax.axvline(0, color="gray", linewidth=0.8)
    if ax.collections:
        ax.legend(title=f"against {baseline}", markerscale=2)
    return ax


def _costlier(samples: "DataFrame", sense: str, declared: list[str], amounts: list[str]) -> str:
    """Of two amounts, the one that worsens the value while the other does not."""
    tables = [
        samples[[f"policy.{strategy}", *(f"tracked.{strategy}.{amount}" for amount in amounts)]].to_numpy(float)
        for strategy in declared
    ]
    rows = np.concatenate(tables)
    rows = rows[np.isfinite(rows).all(axis=1)]
    gains = rows[:, 0] if sense == "reward" else -rows[:, 0]
    weights = np.linalg.lstsq(rows[:, 1:], gains, rcond=None)[0]
    worsens = weights * np.abs(rows[:, 1:]).max(axis=0, initial=0) < -1e-9 * np.abs(gains).max(initial=0)
    if worsens.sum() != 1:
        raise refusal(
            "E001", f"the value does not tell whether `{amounts[0]}` or `{amounts[1]}` is the cost", "say so with cost="
        )
    return amounts[int(worsens.argmax())]


def _roles(amounts: list[str], cost: str | None, effect: str | None) -> tuple[str, str]:
    """The cost and the effect. Of two amounts, one that is named settles the other."""
    tracks = f"the model tracks {', '.join(amounts) or 'nothing'}"
    if len(amounts) < 2:
        raise refusal(
            "E001",
            f"the cost-effectiveness plot needs two tracked amounts, and {tracks}",
            "count them in the actions, as in `track spent bill` and `track qalys quality`",
        )
    for name in (cost, effect):
        if name is not None and name not in amounts:
            raise refusal("E001", f"there is no tracked amount `{name}`", tracks)
    if cost is not None and cost == effect:
        raise refusal("E001", f"`{cost}` cannot be both the cost and the effect", tracks)
    if cost is not None and effect is not None:
        return cost, effect
    if len(amounts) > 2:
        raise refusal("E001", f"{tracks}, so say which two to draw", "name them with cost= and effect=")
    first, second = amounts
    is_turned = cost == second or effect == first
    return (second, first) if is_turned else (first, second)
