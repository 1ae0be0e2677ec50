"""Functions as policies. The library asks about some states at a time, and the thread that waits for it answers."""

import itertools
import math
import weakref
from collections.abc import Callable, Iterable, Mapping
from numbers import Real
from typing import Any

import numpy as np

from ._errors import refusal
from ._names import Names

_known: "weakref.WeakValueDictionary[int, Function]" = weakref.WeakValueDictionary()
_numbers = itertools.count(1)


class Function:
    """It lives as long as the request that names it. In a message it is only its number."""

    def __init__(self, rule: Callable[..., Any], parameters: Iterable[str], states: Names, actions: Names) -> None:
        self._rule, self._parameters, self._states, self._actions = rule, list(parameters), states, actions
        self.number = next(_numbers)
        _known[self.number] = self

    def __reduce__(self) -> tuple[Any, ...]:
        return int, (self.number,)

    def act(self, states: list[Any], values: list[Any]) -> list[str]:
        given = dict(zip(self._parameters, values, strict=True))
        own = (self._states.of([state])[0] if isinstance(state, str) else state for state in states)
        return [self._actions.name(self._rule(state, **given)) for state in own]


def answer(question: Mapping[str, Any]) -> list[str]:
    return _known[question["function"]].act(question["states"], question["values"])


def name_of_function(rule: Callable[..., Any]) -> str:
    name = getattr(rule, "__name__", "")
    return name if name.isidentifier() else "rule"


def domain(name: str, values: Any) -> dict[str, Any]:
    """A tuple of two floats is an interval. Anything else lists the values."""
    if isinstance(values, tuple) and len(values) == 2 and all(isinstance(end, float) for end in values):
        if not (values[0] <= values[1] and math.isfinite(values[1] - values[0])):
            raise refusal("E211", f"the parameter `{name}` has no possible value", "give finite ends, from low to high")
        return {"name": name, "low": float(values[0]), "high": float(values[1])}
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise refusal("E001", f"the parameter `{name}` needs a range, a list, or an interval such as (0.0, 1.0)")
    listed = list(itertools.islice(values, 1_000_001))
    if len(listed) > 1_000_000:
        raise refusal("E211", f"the parameter `{name}` has more than a million values", "give its range a step")
    plain = [value.item() if isinstance(value, np.generic) else value for value in listed]
    if not all(isinstance(value, str) or (isinstance(value, Real) and math.isfinite(value)) for value in plain):
        raise refusal("E001", f"the values of `{name}` must be finite numbers, bools or strings")
    distinct = list(dict.fromkeys(plain))
    return {"name": name, "values": distinct if any(isinstance(one, str) for one in distinct) else sorted(distinct)}
