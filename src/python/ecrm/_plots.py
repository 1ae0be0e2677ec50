"""Results as Matplotlib charts. Each gives its axes back, for the user to change."""

import math
from typing import TYPE_CHECKING, Any, Literal

from ._buffers import optional
from ._errors import refusal
from ._names import name_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SensitivityPlot = Literal["tornado", "spread", "acceptability", "cost-effectiveness"]
MOST_NAMED_TICKS = 30


def labelled_axes(given: "Axes | None", x: str, y: str) -> "Axes":
    if given is not None and not hasattr(given, "figure"):
        raise refusal("E001", f"`ax` must be Matplotlib's axes, not {given!r}", "name a variable with x= or y=")
    ax: Axes = given or optional("matplotlib.pyplot", "plot").subplots(layout="constrained")[1]
    ax.set(xlabel=x, ylabel=y)
    return ax


def _value_name(result: Any) -> str:
    return f"value ({result.sense})"


def distinct_colours(count: int) -> list[Any]:
    maps = optional("matplotlib", "plot").colormaps
    palette = maps["tab10"] if count <= 10 else maps["tab20"] if count <= 20 else maps["turbo"].resampled(count)
    return [palette(place) for place in range(count)]


def forecast(result: Any, given: "Axes | None") -> "Axes":
    fields = result.to_dict()
    steps, runs = fields["steps"], "units" if "units" in fields else "runs"
    if fanned := [step for step in steps if "quantiles" in step]:
        ax, times = labelled_axes(given, "time", result.of), [step["time"] for step in fanned]
        low, _, high = zip(*(step["quantiles"] for step in fanned), strict=True)
        ax.fill_between(times, low, high, alpha=0.25, label=f"9 {runs} in 10")
        ax.plot(times, [step["mean"] for step in fanned], "." if len(times) == 1 else "-", label="mean")
        if ended := steps[-1]["shares"].get("ended"):
            ax.set_title(f"of the {runs} that go on; {ended:.1%} have ended by time {len(steps) - 1}", size="medium")
    else:
        ax = labelled_axes(given, "time", f"share of {runs}")
        names = list({name: 0 for step in steps for name in step["shares"]})
        # A lone time needs some width to be seen.
        times, steps = ([-0.5, 0.5], 2 * steps) if len(steps) == 1 else (list(range(len(steps))), steps)
        shares = [[step["shares"].get(name, 0) for step in steps] for name in names]
        ax.stackplot(times, shares, labels=names, colors=distinct_colours(len(names)))
    ax.legend(title=None if fanned else result.of)
    return ax


def values(solution: Any, given: "Axes | None") -> "Axes":
    states, name = solution.state_labels, "state"
    if isinstance(states[0], dict) and len(states[0]) == 1:
        name, states = next(iter(states[0])), [next(iter(state.values())) for state in states]
    ax = labelled_axes(given, name, _value_name(solution))
    if all(isinstance(state, (int, float)) for state in states):
        ax.plot(states, solution.values, ".")
    elif len(states) <= MOST_NAMED_TICKS:
        ax.plot([name_of(state) for state in states], solution.values, "o")
        ax.tick_params("x", labelrotation=90)
    else:
        ax.plot(solution.values, ".")
        ax.set_xlabel("the state's position")
    return ax


def comparison(result: Any, given: "Axes | None") -> "Axes":
    ax = labelled_axes(given, "judged by", _value_name(result))
    width = 0.6 / len(result.policies)
    for i, policy in enumerate(result.policies):
        measures, figures = zip(*policy.values.items(), strict=True)
        places = [place - 0.3 + (i + 0.5) * width for place in range(len(measures))]
        ax.plot(places, [math.nan if figure is None else figure for figure in figures], "o", label=policy.name)
        ax.set_xticks(range(len(measures)), measures)
    ax.legend(title="policy")
    return ax


def frontier(result: Any, given: "Axes | None") -> "Axes":
    ax = labelled_axes(given, result.against, result.gain or _value_name(result))
    points = result.points
    style = ".-" if result.convex else "o"
    ax.plot([point.against for point in points], [point.value for point in points], style, label="the best possible")
    for policy in result.policies:
        if policy.against is not None:
            ax.plot(policy.against, policy.value, "D", label=policy.name)
    ax.legend()
    return ax


def sensitivity(result: Any, kind: SensitivityPlot, given: "Axes | None") -> "Axes":
    fields = result.to_dict()
    if kind == "tornado":
        ax, swings = labelled_axes(given, _value_name(result), ""), fields["parameters"][::-1]
        for end, place in (("low", -0.2), ("high", 0.2)):
            widths = [math.nan if one[f"value_{end}"] is None else one[f"value_{end}"] - result.value for one in swings]
            ax.barh([i + place for i in range(len(swings))], widths, 0.4, result.value, label=f"at its {end} end")
        ax.set_yticks(range(len(swings)), [one["name"] for one in swings])
        ax.axvline(result.value, color="gray")
    elif kind == "spread" and fields["samples"]:
        ax = labelled_axes(given, _value_name(result), "samples")
        ax.hist(result.to_frame()["value"].dropna(), 40, label="the best policy for each sample")
    elif kind == "acceptability" and (curves := fields.get("acceptability")):
        ax = labelled_axes(given, curves["parameter"], "chance of being best")
        for policy in curves["policies"]:
            ax.plot(curves["values"], policy["chance_best"], ".-", label=policy["name"])
    else:
        raise refusal(
            "E001",
            f"there is no plot `{kind}` here",
            "`spread` and `cost-effectiveness` need samples, and `acceptability` needs over=",
        )
    ax.legend()
    return ax


def simulation(result: Any, given: "Axes | None") -> "Axes":
    totals, word = result.to_frame(), "per step" if result.horizon == "average" else "of an episode"
    ax = labelled_axes(given, f"{result.sense} {word}", "share of the episodes")
    if len(totals) <= MOST_NAMED_TICKS:
        ax.stem(totals["total"], totals["share"], basefmt=" ")
    else:
        ax.hist(totals["total"], 50, weights=totals["share"])
    ax.axvline(result.total.mean, color="gray", label="mean")
    ax.axvline(result.total.cvar, color="C3", linestyle="--", label=f"mean of the worst {100 * result.alpha:g}%")
    ax.legend()
    return ax


def sweep(result: Any, y: str, given: "Axes | None") -> "Axes":
    table = result.to_frame()
    if y not in table:
        raise refusal("E001", f"the sweep has no column `{y}`", f"it has {', '.join(table.columns)}")
    *others, x = table.columns[: table.columns.get_loc("value")]
    ax = labelled_axes(given, x, y)
    for values, rows in table.groupby(others, sort=False) if others else [((), table)]:
        settings = zip(others, values if isinstance(values, tuple) else [values], strict=True)
        ax.plot(rows[x], rows[y], ".-", label=", ".join(f"{name}={value}" for name, value in settings))
    if others:
        ax.legend()
    return ax


def tuning(result: Any, given: "Axes | None") -> "Axes":
    if (found := result.to_dict().get("map")) is None:
        raise refusal("E001", "this rule has only one candidate, so there is nothing to draw")
    names, ticks = found["parameters"], [[str(value) for value in axis] for axis in found["values"]]
    losses = [[math.nan if loss is None else loss for loss in row] for row in found["losses"]]
    if len(names) == 1:
        ax = labelled_axes(given, names[0], "loss")
        ax.plot(found["values"][0], losses[0], "o-")
        return ax
    ax = labelled_axes(given, names[0], names[1])
    ax.figure.colorbar(ax.imshow(losses, origin="lower", aspect="auto"), ax=ax, label="loss")
    ax.set_xticks(range(len(ticks[0])), ticks[0])
    ax.set_yticks(range(len(ticks[1])), ticks[1])
    return ax
