"""The command's CSV tables as data frames. A label such as `NA` or `007` stays as it is."""

import csv
import io
import math
import re
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

from ._actions import Action
from ._argument_columns import argument_columns, with_arguments
from ._buffers import optional
from ._names import INTEGER, Names, typed

if TYPE_CHECKING:
    from pandas import DataFrame

Meaning = Callable[[list[str]], list[Any]]

# A number as the command writes it, which `007` and `1.10` are not.
NUMBER = re.compile(r"-?(0|[1-9][0-9]{0,17})(\.(0|[0-9]*[1-9]))?(e-?[1-9][0-9]*)?")

# The table puts a quote before a label that a spreadsheet would take for a formula.
FORMULA_GUARD = re.compile(r"^'(?='*[-=+@])")


def table_frame(text: str, states: Names, actions: Names) -> "DataFrame":
    """A table other than a policy's."""
    starts: Meaning = states.of if states.values else variable_values
    meanings = {"state": states.of, "start": starts, "action": actions.of, "first_action": actions.of}
    return with_arguments(_frame(text, {**meanings, "policy": typed, "best": typed}), actions.signatures)


def forecast_frame(text: str, states: Names) -> "DataFrame":
    """Times and values keep their types beside `long_run` and `ended`."""

    def times(labels: list[str]) -> list[Any]:
        if "long_run" in labels:
            return [math.inf if label == "long_run" else float(label) for label in labels]
        return typed(labels)

    def values(labels: list[str]) -> list[Any]:
        own = [label for label in labels if label != "ended"]
        meanings = dict(zip(own, states.of(own) if states.values else variable_values(own), strict=True))
        return [meanings.get(label, label) for label in labels]

    return _frame(text, {"time": times, "value": values})


def policy_frame(text: str, states: Names, actions: Names) -> "DataFrame":
    """The columns before the action hold the state's variables."""
    header = next(csv.reader(io.StringIO(text)))
    variables = [name for name in header[: header.index("action")] if name not in ("time_from", "time_to")]

    def own_actions(labels: list[str]) -> list[Any]:
        known = actions.by_label(labels)
        return [known.get(label, label) for label in labels]

    frame = _frame(text, {**dict.fromkeys(variables, variable_values), "state": states.of, "action": own_actions})
    return with_arguments(frame, actions.signatures)


def fleet_frame(text: str, actions: Names) -> "DataFrame":
    """A unit's name stays a text, even if it is a number."""
    if text.startswith("unit,"):
        return with_arguments(_frame(text, {"unit": list, "action": _texts_of(actions)}), actions.signatures)

    # A joint policy has a column for each unit, and their actions between bars.
    frame = _frame(text, {"unit": list, "action": list})
    units = frame.columns[1 : list(frame.columns).index("action")]
    added = {}
    for place, unit in enumerate(units):
        own = [actions.action(joint.split(" | ")[place]) for joint in frame["action"]]
        columns = argument_columns(optional("pandas", "to_frame").Series(own, dtype=object), actions.signatures)
        added.update({f"{unit}.{key}": column for key, column in columns.items()})
    return frame.assign(**added)


def steps_frame(text: str, actions: Names) -> "DataFrame":
    """What is seen stays a text, as a controller's `possible` has it."""
    return with_arguments(_frame(text, {"action": _texts_of(actions), "seen": list}), actions.signatures)


def _texts_of(actions: Names) -> Meaning:
    return lambda labels: [actions.action(label) for label in labels]


def variable_values(labels: list[str]) -> list[Any]:
    """The values of a variable."""
    if all(map(NUMBER.fullmatch, labels)) and not all(map(INTEGER.fullmatch, labels)):
        return [float(label) for label in labels]
    return typed(labels)


def _frame(text: str, meanings: Mapping[str, Meaning]) -> "DataFrame":
    pandas = optional("pandas", "to_frame")
    frame: DataFrame = pandas.read_csv(
        io.StringIO(text),
        dtype=dict.fromkeys(meanings, object),
        keep_default_na=False,
        na_values=[""],
        float_precision="round_trip",
    )
    for name in frame.columns:
        if frame[name].dtype.kind != "O":
            continue
        codes, cells = pandas.factorize(frame[name])
        if len(cells) > 0 and all(isinstance(cell, str) for cell in cells):
            values = meanings.get(name, list)([FORMULA_GUARD.sub("", cell) for cell in cells])
            column = pandas.Series(values, dtype=object).reindex(codes).set_axis(frame.index)
            # A column of pandas's own strings would drop what an action knows.
            is_of_one_type = len(set(map(type, values))) == 1 and not isinstance(values[0], Action)
            frame[name] = column.infer_objects() if is_of_one_type and codes.min() >= 0 else column
    return frame
