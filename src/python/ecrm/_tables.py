"""The command's CSV tables as data frames. A label such as `NA` or `007` stays as it is."""

import csv
import io
import re
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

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
    starts: Meaning = states.of if states.values else _values
    meanings = {"state": states.of, "start": starts, "action": actions.of, "first_action": actions.of}
    return _frame(text, {**meanings, "policy": typed, "best": typed})


def policy_frame(text: str, states: Names, actions: Names) -> "DataFrame":
    """The columns before the action hold the state's variables."""
    header = next(csv.reader(io.StringIO(text)))
    variables = [name for name in header[: header.index("action")] if name not in ("time_from", "time_to")]

    def own_actions(labels: list[str]) -> list[Any]:
        known = actions.by_label(labels)
        return [known.get(label, label) for label in labels]

    return _frame(text, {**dict.fromkeys(variables, _values), "state": states.of, "action": own_actions})


def fleet_frame(text: str) -> "DataFrame":
    """A unit's name stays a text, even if it is a number."""
    return _frame(text, {"unit": list, "action": list})


def steps_frame(text: str) -> "DataFrame":
    """What is seen stays a text, as a controller's `possible` has it."""
    return _frame(text, {"action": list, "seen": list})


def _values(labels: list[str]) -> list[Any]:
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
            is_of_one_type = len(set(map(type, values))) == 1
            frame[name] = column.infer_objects() if is_of_one_type and codes.min() >= 0 else column
    return frame
