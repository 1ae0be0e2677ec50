"""A model, with a method for each command."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from . import _keywords as keywords
from ._engine import Remote
from ._errors import Diagnostic, refusal
from ._frames import held_frame
from ._functions import Function, domain, name_of_function
from ._names import Names, states_of
from ._options import encoded
from ._policy import Policy
from ._results import (
    Check,
    Comparison,
    Evaluation,
    Export,
    Forecast,
    Frontier,
    Learning,
    Report,
    Result,
    Sensitivity,
    Simplification,
    Simulation,
    Solution,
    Sweep,
    Tuning,
    Verification,
)
from ._transport import Message

if TYPE_CHECKING:
    from typing_extensions import Unpack

AnyResult = TypeVar("AnyResult", bound=Result)
Path = str | os.PathLike[str]

# Entries that are read in a few milliseconds.
BRIEF = 100_000


def _are_small_arrays(held: Message) -> bool:
    arrays = held.get("<arrays>", {}).get("arrays")
    return arrays is not None and max(arrays["P"]["data"].size, 0, *arrays["P"]["shape"]) < BRIEF


class Model:
    """A decision process, from `load`, `parse` or a `from_` function. It never changes, and threads may share it.

    Each method is the command of that name, and takes its options as keywords: `lam` is --lambda, `params` is --set.
    """

    def __init__(self, opening: Message, options: Mapping[str, Any], states: Names, actions: Names) -> None:
        self._options, self._state_names, self._action_names = dict(options), states, actions
        self._remote = Remote({**opening, "options": self._encoded(options)})
        self._is_small = _are_small_arrays(opening["held"])
        found = self._remote.make(is_brief=self._is_small)
        held = {**opening["held"], **{path: {"text": text} for path, text in found["imports"].items()}}
        self._remote.request.update(text=found["text"], fingerprint=found["fingerprint"], held=held)
        self._states: list[Any] | None = None

    def __repr__(self) -> str:
        return f"<ecrm.Model {os.path.basename(self._remote.request['name'])}>"

    @property
    def diagnostics(self) -> tuple[Diagnostic, ...]:
        """The warnings and notices from reading it."""
        return tuple(self._remote.heard)

    @property
    def states(self) -> list[Any]:
        """Its labels, your own values, or a dict of variables for each. This is the order of a solution's arrays."""
        if self._states is None:
            self._states = states_of(self._remote.ask({"op": "states"}), self._state_names)
        return self._states

    def with_params(self, params: Mapping[str, Any] | None = None, /, **more: Any) -> "Model":
        """Another model, in which these parameters are replaced."""
        merged = {**(self._options.get("params") or {}), **(params or {}), **more}
        return Model(self._remote.request, {**self._options, "params": merged}, self._state_names, self._action_names)

    def check(self, **options: "Unpack[keywords.RunOptions]") -> Check:
        """Its mistakes and its size."""
        return self._run(Check, "check", options)

    def solve(self, **options: "Unpack[keywords.SolveOptions]") -> Solution:
        """The optimal policy and its value, with a proven error bound."""
        return self._run(Solution, "solve", options)

    def evaluate(self, policy: Any, **options: "Unpack[keywords.EvaluateOptions]") -> Evaluation:
        """The exact value of a policy, and its distance from the optimum.

        A policy is a declared name, a file, a `Policy`, a frame, a dict from states to actions, or an array of actions.
        It can also be a function from a state to an action. A model that is too large to solve gets an estimate.
        """
        return self._run(Evaluation, "evaluate", {"policy": policy, **options})

    def tune(
        self,
        policy: str | Callable[..., Any] | None = None,
        domains: Mapping[str, Any] | None = None,
        **options: "Unpack[keywords.TuneOptions]",
    ) -> Tuning:
        """The best values for a rule's parameters, on a model of any size.

        The rule is a declared name, or a function that takes a state and the parameters as keywords. A function needs
        `domains`, as in `{"level": range(5, 81), "share": (0.0, 1.0)}`, where a tuple of two floats is an interval.
        """
        if callable(policy) != (domains is not None):
            raise refusal("E001", "a function needs the domains of its parameters, and a declared rule has its own")
        if not callable(policy) or domains is None:
            return self._run(Tuning, "tune", {"policy": policy, **options})
        family = {
            "name": name_of_function(policy),
            "function": Function(policy, domains, self._state_names, self._action_names),
            "parameters": [domain(name, values) for name, values in domains.items()],
        }
        return self._run(Tuning, "tune", options, family)

    def compare(
        self, measures: Sequence[str] | None = None, **options: "Unpack[keywords.CompareOptions]"
    ) -> Comparison:
        """What the best policy for each risk measure does to the others. `policy` takes a list of further ones."""
        return self._run(Comparison, "compare", {"measures": measures, **options})

    def frontier(self, against: str | None = None, **options: "Unpack[keywords.FrontierOptions]") -> Frontier:
        """The whole trade-off between the value and another amount."""
        return self._run(Frontier, "frontier", {"against": against, **options})

    def sensitivity(self, **options: "Unpack[keywords.SensitivityOptions]") -> Sensitivity:
        """Whether the decision depends on the parameters, whose ranges `range={"name": (low, high)}` can give."""
        return self._run(Sensitivity, "sensitivity", options)

    def simulate(self, policy: Any = None, **options: "Unpack[keywords.SimulateOptions]") -> Simulation:
        """Episodes of the optimal policy, or of one that is given as for `evaluate`."""
        return self._run(Simulation, "simulate", {"policy": policy, **options})

    def forecast(
        self, of: str | None = None, policy: Any = None, **options: "Unpack[keywords.ForecastOptions]"
    ) -> Forecast:
        """The law of an expression over the state at each time, under the optimal policy or a given one."""
        return self._run(Forecast, "forecast", {"of": of, "policy": policy, **options})

    def simplify(self, **options: "Unpack[keywords.SimplifyOptions]") -> Simplification:
        """Short rules that a person can follow, and what each loses."""
        return self._run(Simplification, "simplify", options)

    def sweep(self, vary: Mapping[str, Any] | Sequence[str], **options: "Unpack[keywords.SweepOptions]") -> Sweep:
        """A solve for each combination of some settings, as in `{"lam": [0, 0.5, 1]}`."""
        return self._run(Sweep, "sweep", {"vary": vary, **options})

    def report(self, output: Path, **options: "Unpack[keywords.ReportOptions]") -> Report:
        """Writes one HTML page, for sending on."""
        return self._run(Report, "report", {"output": output, **options})

    def verify(
        self, claim: str | Sequence[str] | None = None, **options: "Unpack[keywords.VerifyOptions]"
    ) -> Verification:
        """Checks its properties, any further claims such as "value rises with age", and the paper's guarantees."""
        return self._run(Verification, "verify", {"claim": claim, **options})

    def learn(self, **options: "Unpack[keywords.LearnOptions]") -> Learning:
        """Learns a policy from samples, with no error bound."""
        return self._run(Learning, "learn", options)

    def export(self, output: Path, **options: "Unpack[keywords.RunOptions]") -> Export:
        """Writes the explored model, in the format that the file's ending names."""
        return self._run(Export, "export", {"output": output, **options})

    def _run(
        self, kind: type[AnyResult], command: str, given_options: Mapping[str, Any], family: Message | None = None
    ) -> AnyResult:
        options = dict(given_options)
        held: Message = {}
        functions: dict[str, Function] = {}
        if (given := options.get("policy")) is not None:
            are_several = command in ("compare", "tune") and isinstance(given, (list, tuple))
            options["policy"] = [
                self._function_name(one, functions) if callable(one) else self._policy_name(one, held)
                for one in (given if are_several else [given])
            ]
        request = {"op": "run", "command": command, "options": self._encoded(options), "held": held}
        remote = Remote({**request, "functions": functions, "family": family}, self._remote)
        made = remote.make(is_brief=self._is_small and command == "solve")
        return kind(remote, made, self._state_names, self._action_names.declaring(made["arguments"]))

    def _encoded(self, options: Mapping[str, Any]) -> Message:
        start, terminal = options.get("start"), options.get("terminal")
        if terminal is not None:
            are_several = isinstance(terminal, (list, tuple, set, np.ndarray)) and not self._state_names.has(terminal)
            terminal = [self._state_names.name(one) for one in (terminal if are_several else [terminal])]
        return encoded(
            {**options, "start": None if start is None else self._state_names.name(start), "terminal": terminal}
        )

    def _function_name(self, rule: Callable[..., Any], functions: dict[str, Function]) -> str:
        """The name that stands for a function, which is added to the others. No declared policy can have it."""
        name = f"<{name_of_function(rule)}>"
        name = f"{name} {len(functions) + 1}" if name in functions else name
        functions[name] = Function(rule, [], self._state_names, self._action_names)
        return name

    def _policy_name(self, policy: Any, held: Message) -> str:
        """The name of a file that stands for a policy, which is added to those `held` if it is in memory."""
        if isinstance(policy, (str, os.PathLike)):
            return os.fsdecode(policy)
        if isinstance(policy, Tuning) and "line" in policy.to_dict():
            return str(policy.call)
        policy = policy.policy if isinstance(policy, Result) else policy
        name = f"given{len(held) + 1 if held else ''}"
        if isinstance(policy, Policy) and (text := policy._text("json")) is not None:
            held[f"{name}.json"] = {"text": text}
            return f"{name}.json"
        if isinstance(policy, Policy):
            policy = policy.to_frame()
        if hasattr(policy, "columns"):
            held[f"{name}.csv"] = held_frame(policy, {"state": self._state_names, "action": self._action_names})
        else:
            held[f"{name}.csv"] = self._policy_table(policy)
        return f"{name}.csv"

    def _policy_table(self, policy: Any) -> Message:
        if hasattr(policy, "items"):
            pairs = list(policy.items())
        elif isinstance(policy, Iterable) and len(actions := list(policy)) == len(self.states):
            pairs = list(zip(self.states, actions, strict=True))
        else:
            raise refusal("E001", f"a policy needs an action for each of the model's {len(self.states):,} states")
        rows = [
            (self._state_names.name(state), self._action_names.name(action))
            for state, action in pairs
            if action is not None or self._action_names.has(None)
        ]
        codes = np.arange(len(rows), dtype=np.int32)
        return {
            "columns": [
                {"name": name, "codes": codes, "cells": [(row[i], "Text") for row in rows]}
                for i, name in enumerate(("state", "action"))
            ]
        }
