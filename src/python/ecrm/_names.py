"""The library knows states and actions by their names. This goes between those and Python's values."""

import copy
import re
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ._actions import Signatures, declared_action
from ._errors import refusal
from ._options import literal

TERMINAL_ACTION = "stay"
INTEGER = re.compile(r"0|-?[1-9][0-9]{0,17}")
NUMBER = re.compile(r"-?(0|[1-9][0-9]*)(\.[0-9]*[1-9])?")


def _plain(value: object) -> object:
    """Without NumPy's scalars, which print their type."""
    if isinstance(value, np.generic):
        return value.item()
    return tuple(map(_plain, value)) if type(value) is tuple else value


def _whole(value: object) -> object:
    value = _plain(value)
    if isinstance(value, (list, tuple, np.ndarray)):
        return [_whole(item) for item in value]
    return int(value) if isinstance(value, float) and value.is_integer() else value


def name_of(value: object) -> str:
    """A dict, or a row of a frame, names the variables of a state. Anything else goes by what it prints as."""
    if isinstance(value, Mapping) or (hasattr(value, "items") and hasattr(value, "iloc")):
        items: Iterable[tuple[object, object]] = value.items()
        return ", ".join(f"{name}={literal(_whole(item))}" for name, item in items)
    value = _plain(value)
    return " ".join(str(_whole(value) if isinstance(value, float) else value).splitlines())


def typed(labels: Sequence[str]) -> list[Any]:
    """Labels as integers, or as truth values, if all of them are written as such."""
    if all(map(INTEGER.fullmatch, labels)):
        return [int(label) for label in labels]
    if set(labels) <= {"false", "true"} or set(labels) <= {"False", "True"}:
        return [label.lower() == "true" for label in labels]
    return list(labels)


class Names:
    """The user's own states or actions, where a model was made of such."""

    # For the actions of a model in the language, or of a policy's file: the names of their arguments.
    signatures: Signatures | None = None

    def __init__(self, values: Iterable[Hashable] = (), kind: str = "") -> None:
        self.values: dict[str, Any] = {}
        for value in values:
            name = name_of(value)
            if name in self.values:
                raise refusal(
                    "E607",
                    f"two {kind} print as `{name}`: {self.values[name]!r} and {value!r}",
                    "give them values, or a __str__, that show all that differs",
                )
            self.values[name] = value
        self._names = {value: name for name, value in self.values.items()}

    @classmethod
    def labelled(cls, pairs: Iterable[tuple[str, Hashable]]) -> "Names":
        """Values whose labels are given. Of several values with one label, the first is the one that comes back."""
        names = cls()
        for label, value in pairs:
            names.values.setdefault(label, value)
            names._names.setdefault(value, label)
        return names

    def declaring(self, signatures: Signatures | None) -> "Names":
        """The same, with labels that come back as an `Action`, unless there are no signatures."""
        names = copy.copy(self)
        names.signatures = signatures
        return names

    def action(self, label: Any) -> Any:
        """A text as an `Action`, if the actions are declared."""
        is_declared = self.signatures is not None and isinstance(label, str)
        return declared_action(label, self.signatures or {}) if is_declared else label

    def has(self, value: object) -> bool:
        try:
            return value in self._names
        except TypeError:
            return False

    def name(self, value: object) -> str:
        try:
            return self._names[value]
        except (KeyError, TypeError):
            return name_of(value)

    def of(self, labels: Sequence[str]) -> list[Any]:
        if self.values:
            return [self.values.get(label, label) for label in labels]
        return typed(labels) if self.signatures is None else [self.action(label) for label in typed(labels)]

    def by_label(self, labels: Iterable[str]) -> dict[str, Any]:
        """For the actions of a policy, among which a terminal state has a label of the library's."""
        own = [label for label in labels if label != TERMINAL_ACTION]
        return {TERMINAL_ACTION: self.action(TERMINAL_ACTION), **dict(zip(own, self.of(own), strict=True))}


def _variable(labels: list[str] | None, values: list[int]) -> list[Any]:
    if labels is None:
        return values
    if labels == ["false", "true"]:
        return [value == 1 for value in values]
    meanings = [float(label) for label in labels] if all(map(NUMBER.fullmatch, labels)) else labels
    return [meanings[value] for value in values]


def states_of(found: Mapping[str, Any], names: Names) -> list[Any]:
    """Labels, or else a dict for each state, in which an array of the model is a list."""
    variables = found["variables"]
    if found["labelled"]:
        return names.of([variables[0]["labels"][value] for value in variables[0]["values"].tolist()])
    paths = [variable["name"].split("[") for variable in variables]
    columns = [_variable(variable["labels"], variable["values"].tolist()) for variable in variables]
    if names.values and variables[0]["name"] == "state":
        # A frame with epochs has the variables `state` and `time`.
        columns[0] = names.of([variables[0]["labels"][value] for value in variables[0]["values"].tolist()])

    def nested(elements: list[int], depth: int) -> dict[str, list[Any]]:
        groups: dict[str, list[int]] = {}
        for element in elements:
            groups.setdefault(paths[element][depth], []).append(element)
        return {
            key: columns[own[0]]
            if len(paths[own[0]]) == depth + 1
            else [list(row) for row in zip(*nested(own, depth + 1).values(), strict=True)]
            for key, own in groups.items()
        }

    whole = nested(list(range(len(paths))), 0)
    return [dict(zip(whole, row, strict=True)) for row in zip(*whole.values(), strict=True)]
