"""A frame's columns for the arguments of its actions. They follow its other columns."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from ._actions import ACTION_FIELDS, Action, Signatures
from ._buffers import optional
from ._engine import ask

if TYPE_CHECKING:
    from pandas import DataFrame, Series


def with_arguments(frame: "DataFrame", signatures: Signatures | None) -> "DataFrame":
    """Those of `action` go by their own names, unless a policy's table has a use for that: then it is `action.NAME`."""
    for field in ACTION_FIELDS:
        if field not in frame:
            continue
        columns = argument_columns(frame[field], signatures)
        names = [key for key in columns if isinstance(key, str)]
        free = _free(names, frame) if field == "action" and names else []
        for key, column in columns.items():
            frame[key if key in free else f"{field}.{key}"] = column
    return frame


def argument_columns(actions: "Series[Any]", signatures: Signatures | None) -> "dict[str | int, Series[Any]]":
    """One for each declared argument, and for any other that occurs. It is blank where the action lacks it."""
    if actions.dtype != object:
        return {}
    codes, distinct = actions.factorize()
    given = [action.arguments if isinstance(action, Action) else {} for action in distinct]
    keys: list[str | int] = [name for names in (signatures or {}).values() for name in names]
    keys.extend(key for arguments in given for key in arguments)
    return {key: _column([arguments.get(key) for arguments in given], codes, actions) for key in dict.fromkeys(keys)}


def _free(names: Sequence[str], frame: "DataFrame") -> list[str]:
    request = {"op": "free_columns", "names": list(names), "columns": [str(name) for name in frame.columns]}
    return list(ask(request, is_brief=True))


def _column(values: list[Any], codes: Any, actions: "Series[Any]") -> "Series[Any]":
    pandas = optional("pandas", "to_frame")
    kinds = {type(value) for value in values if value is not None}
    column: Series[Any] = pandas.Series(values, dtype=object).reindex(codes).set_axis(actions.index)
    has_blanks = column.isna().any()
    # pandas's nullable types would make `fillna("")` and JSON fail on the whole frame.
    if not has_blanks and kinds in ({int}, {bool}):
        return column.infer_objects()
    return column.astype(float) if kinds <= {int, float} else column
