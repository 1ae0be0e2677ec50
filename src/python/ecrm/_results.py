"""What the commands find. A part is worked out when it is first wanted, and then kept."""

import copy
import html
from collections.abc import Mapping
from functools import cached_property
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from . import _cost_effectiveness, _plots, _policy_map
from . import _result_fields as fields
from ._actions import with_actions
from ._engine import Remote
from ._errors import Diagnostic, ModelError, refusal
from ._names import Names, states_of
from ._policy import Policy, made_policy
from ._record_fields import Requirement, Tracked
from ._records import ByName, Record, Records, rows_frame
from ._tables import forecast_frame, table_frame, variable_values

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame


def _is_whole(action: object) -> bool:
    return isinstance(action, (int, np.integer)) and not isinstance(action, bool)


class Result(fields.ResultFields):
    """A command's answer. The fields of its JSON are attributes, and printing it gives the command's screen."""

    _PARTS: ClassVar[tuple[str, ...]] = ("json", "text")

    def __init__(self, remote: Remote, made: dict[str, Any], states: Names, actions: Names) -> None:
        self._remote, self._state_names, self._action_names = remote, states, actions
        self._made = made
        self._parts: dict[str, Any] = {}
        self._policy: Policy | ModelError | None = None

    def __getstate__(self) -> dict[str, Any]:
        """A pickle holds all the parts, and not the model."""
        for name in (*self._PARTS, *(["table"] if self._made["has_table"] else [])):
            self._kept(name)
        remote = Remote({})
        remote.heard = self._remote.heard
        parts = {"html": f"<pre>{html.escape(str(self._kept('text')))}</pre>", **self._parts}
        return {**vars(self), "_remote": remote, "_parts": parts, "_policy": self._kept_policy()}

    if not TYPE_CHECKING:  # So that a checker knows only the declared fields.

        def __getattr__(self, name: str) -> Any:
            if name.startswith("_"):
                raise AttributeError(name)
            field = getattr(Record(self._fields), name)
            return self._own_action(field) if name == "first_action" else field

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._part("json")]

    def __repr__(self) -> str:
        return "\n\n".join([str(self._part("text")).rstrip(), *self._notices()])

    def _repr_html_(self) -> str:
        notices = [f'<pre style="white-space:pre-wrap">{html.escape(notice)}</pre>' for notice in self._notices()]
        return "".join([self._part("html"), *notices])

    @property
    def diagnostics(self) -> tuple[Diagnostic, ...]:
        """Its warnings and notices."""
        return tuple(self._remote.heard)

    @property
    def policy(self) -> Policy:
        """The policy that was found or judged."""
        if isinstance(policy := self._kept_policy(), ModelError):
            raise ModelError(policy.diagnostics)
        return policy

    def to_dict(self) -> dict[str, Any]:
        """The command's JSON."""
        return dict(copy.deepcopy(self._part("json")))

    def to_frame(self) -> "DataFrame":
        """The table that the command's --output writes, or else one row of the fields."""
        if self._made["has_table"]:
            return table_frame(self._part("table"), self._state_names, self._action_names)
        return rows_frame([self._fields])

    @cached_property
    def _fields(self) -> Any:
        signatures = self._action_names.signatures
        return self._part("json") if signatures is None else with_actions(self._part("json"), signatures)

    def _own_action(self, label: str | None) -> Any:
        """The user's own value for a label. A whole number stays the JSON's text, as in a model with only labels."""
        if label is None:
            return None
        action = self._action_names.values.get(label, label)
        return label if _is_whole(action) else action

    def _notices(self) -> list[str]:
        return [str(found) for found in self.diagnostics if found.severity == "notice"]

    def _kept(self, name: str) -> Any:
        if name not in self._parts:
            try:
                self._parts[name] = self._remote.ask({"op": "part", "part": name}, is_brief=name == "values")
            except ModelError as error:
                self._parts[name] = ModelError(error.diagnostics)
        return self._parts[name]

    def _part(self, name: str) -> Any:
        if isinstance(part := self._kept(name), ModelError):
            raise ModelError(part.diagnostics)
        return part

    def _kept_policy(self) -> Policy | ModelError:
        if self._policy is None and not self._made["has_policy"]:
            self._policy = refusal("E001", "this result has no policy", "solve has one, and frontier with at=")
        if self._policy is None:
            remote = Remote({"op": "part", "part": "policy"}, self._remote)
            try:
                self._policy = made_policy(remote, self._state_names, self._action_names)
            except ModelError as error:
                self._policy = ModelError(error.diagnostics)
        return self._policy


class Solution(Result, fields.SolutionFields):
    """The optimal policy, its `value` at the start, and the `error_bound` that is proven for it."""

    _PARTS = (*Result._PARTS, "states", "values", "actions")

    @property
    def tracked(self) -> ByName[Tracked]:
        """Each tracked amount by its name, with its `total` and `per_step`."""
        return ByName(self._part("json").get("tracked", {}))

    @property
    def requirements(self) -> Records[Requirement]:
        """Each requirement, with its `text`, `left`, `right`, `met` and `price`."""
        return Records(map(Requirement, self._part("json").get("requirements", [])))

    @property
    def state_labels(self) -> list[Any]:
        """The states of `values` and `actions`: the model's, unless the call changed what can be reached."""
        return states_of(self._part("states"), self._state_names)

    @property
    def values(self) -> NDArray[np.float64]:
        """The value of starting in each state. It is NaN where this solve does not know it."""
        values: NDArray[np.float64] = self._part("values")
        values.flags.writeable = False
        return values

    @property
    def actions(self) -> NDArray[Any]:
        """Each state's action, if the policy is a plain table.

        A terminal state has a mark that is no action: -1 among integers, else None, or NaN if None is an action too.
        """
        found = self._part("actions")
        actions = self._action_names.of(found["names"])
        is_mark_taken = found["codes"].min() < 0 and any(_is_whole(action) and action == -1 for action in actions)
        if all(_is_whole(action) and abs(action) < 2**63 for action in actions) and not is_mark_taken:
            table = np.array([*map(int, actions), -1])
        else:
            table = np.fromiter([*actions, np.nan if self._action_names.has(None) else None], object)
        chosen: NDArray[Any] = table[found["codes"]]
        return chosen

    def to_frame(self) -> "DataFrame":
        """The policy's table."""
        return self.policy.to_frame()

    def plot(
        self,
        ax: "Axes | None" = None,
        *,
        x: str | None = None,
        y: str | None = None,
        at: Mapping[str, Any] | None = None,
    ) -> "Axes":
        """The policy over two variables, of which one may be `time`, with the others held `at` some values.

        A `range` in `at` narrows an axis. With only one variable and no last step, it is the value of each state,
        unless `x` names that variable.
        """
        table = self.to_frame() if x or y or at else self._table_of_a_map()
        if table is None:
            return _plots.values(self, ax)
        variables = self._part("states")["variables"]
        domains = {one["name"]: variable_values(one["labels"]) for one in variables if one["labels"]}
        return _policy_map.draw(table, self._part("json").get("horizon"), domains, x, y, at or {}, ax)

    def _table_of_a_map(self) -> "DataFrame | None":
        """None if the policy has no table over two variables, or pandas is not there to read it."""
        if type(self._kept_policy()) is not Policy or find_spec("pandas") is None:
            return None
        try:
            table = self.to_frame()
        except ModelError:
            return None
        return table if len(_policy_map.dimensions(table, self._part("json").get("horizon"))) > 1 else None


class Comparison(Result, fields.ComparisonFields):
    def to_frame(self) -> "DataFrame":
        """A row for each policy, and a column for each measure."""
        policies = self._part("json")["policies"]
        if "values" not in policies[0]:
            return rows_frame(policies).set_index("name").rename_axis(None)
        return rows_frame([policy["values"] for policy in policies]).set_axis([policy["name"] for policy in policies])

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Each policy's value under each measure."""
        return _plots.comparison(self, ax)


class Tuning(Result, fields.TuningFields):
    """A rule's `best` values, and its `value` or `sampled_value`. `to_frame` has a row for each candidate."""

    @property
    def best(self) -> dict[str, Any]:
        """Each parameter's value."""
        return dict(copy.deepcopy(self._part("json")["best"]))

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The loss around the best values: a curve for one number, and a heat map for two."""
        return _plots.tuning(self, ax)


class Simplification(Result, fields.SimplificationFields):
    def to_frame(self) -> "DataFrame":
        """A row for each rule."""
        return rows_frame(self._part("json")["rules"])


class Frontier(Result, fields.FrontierFields):
    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The curve, with the declared policies."""
        return _plots.frontier(self, ax)


class Sensitivity(Result, fields.SensitivityFields):
    """`to_frame` has a row for each sample, and `parameters.to_frame` one for each parameter."""

    def plot(
        self,
        kind: _plots.SensitivityPlot = "tornado",
        ax: "Axes | None" = None,
        *,
        cost: str | None = None,
        effect: str | None = None,
        baseline: str | None = None,
    ) -> "Axes":
        """The "tornado", the "spread" of the value, or with `over=` the "acceptability" curves.

        "cost-effectiveness" draws two tracked amounts for each sample and strategy, less those of a `baseline`, which
        is by default the first declared policy. Of just two amounts, the `cost` is the one that worsens the value.
        """
        if kind == "cost-effectiveness":
            return _cost_effectiveness.draw(self.to_frame(), self.sense, cost, effect, baseline, ax)
        if (cost, effect, baseline) != (None, None, None):
            raise refusal("E001", "cost=, effect= and baseline= are for the plot `cost-effectiveness`")
        return _plots.sensitivity(self, kind, ax)


class Simulation(Result, fields.SimulationFields):
    """`to_frame` has each total that occurred, with its share of the episodes."""

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The distribution of the total."""
        return _plots.simulation(self, ax)


class Forecast(Result, fields.ForecastFields):
    """The law of an expression in each of its `steps`, and in the `long_run`."""

    def to_frame(self) -> "DataFrame":
        """A row for each time and value, with its share. The long run has an infinite time."""
        return forecast_frame(self._part("table"), self._state_names)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """A fan for a number, and a stack of shares for anything else."""
        return _plots.forecast(self, ax)


class Sweep(Result, fields.SweepFields):
    def plot(self, y: str = "value", ax: "Axes | None" = None) -> "Axes":
        """One column against the last setting that varies, with a line for each combination of the others."""
        return _plots.sweep(self, y, ax)


class Check(Result, fields.CheckFields):
    """A model's size, and what it declares."""


class Evaluation(Result, fields.EvaluationFields):
    """A policy's `value` or `sampled_value`, and its `gap` to the `optimum`."""


class Verification(Result, fields.VerificationFields):
    """Whether it `passed`, with each of its `properties` and `checks`."""


class Learning(Result, fields.LearningFields):
    """The learned `policy`, and what it is worth."""


class Report(Result, fields.ReportFields):
    """The main figures of the page in `output`."""


class Export(Result, fields.ExportFields):
    """The file in `output`, and the options to solve it with."""
