"""Data frames as columns of the few kinds that the library reads."""

import datetime
import math
from collections.abc import Mapping
from decimal import Decimal
from numbers import Rational, Real
from typing import Any

import numpy as np

from ._buffers import has_mask, is_sparse, numbers, optional
from ._engine import ask
from ._errors import ModelError, refusal
from ._names import Names, name_of
from ._options import encoded
from ._transport import Message


def as_frame(given: Any) -> Any:
    """A pandas frame of whatever makes one, such as a dict of columns."""
    pandas = optional("pandas", "a data frame")
    if has_mask(given):
        raise refusal("E512", "the array has masked elements", "fill them in")
    if is_sparse(given):
        given = numbers("data", given)
    try:
        return pandas.DataFrame(given.to_pandas() if hasattr(given, "to_pandas") else given)
    except (ValueError, TypeError) as error:
        raise refusal("E510", f"a {type(given).__name__} is no data frame: {error}") from None


def _columns(given: Any) -> list[tuple[str, Any]]:
    """An index with a name counts as a column."""
    pandas, frame = optional("pandas", "a data frame"), as_frame(given)
    levels = [name for name in frame.index.names if name is not None and name not in frame.columns]
    columns = [*((name, frame.index.get_level_values(name)) for name in levels), *frame.items()]
    return [(str(name), _plain(pandas.Series(column))) for name, column in columns]


def _plain(column: Any) -> Any:
    """Not sparse and in this machine's byte order. Floats of any kind become NumPy's, and keep their width."""
    dtype = column.dtype
    if hasattr(dtype, "fill_value"):
        return _plain(column.sparse.to_dense())
    if isinstance(dtype, np.dtype):
        return column if dtype.isnative else column.astype(dtype.newbyteorder("="))
    element = dtype.categories.dtype if hasattr(dtype, "categories") else dtype
    if element.kind != "f":
        return column
    return type(column)(column.to_numpy(getattr(element, "numpy_dtype", element), na_value=np.nan))


def _holds_doubles(column: Any) -> bool:
    return bool(column.dtype.kind == "f" and column.dtype.itemsize >= 8)


def _distinct(name: str, column: Any) -> tuple[Any, list[Any]]:
    """The index of each row's value, or -1 for a blank; and the distinct values."""
    try:
        codes, values = column.factorize()
    except (TypeError, NotImplementedError) as error:
        raise refusal("E512", f"the column `{name}` holds what is neither a number nor a label: {error}") from None
    is_narrow = column.dtype.kind == "f" and not _holds_doubles(column)
    return codes, list(values.to_numpy(column.dtype)) if is_narrow else values.tolist()


def _cell(value: object) -> tuple[str, str]:
    """Its text, and the kind of cell that a workbook would have for it."""
    if type(value) is str:
        return " ".join(value.splitlines()), "Text"
    if isinstance(value, (bool, np.bool_)):
        return "true" if value else "false", "Truth"
    if isinstance(value, (np.float16, np.float32)):
        # A 32-bit 0.1 stands for 0.1, as in a file, and not for the double that is nearest to it.
        value = float(str(value))
    if isinstance(value, Rational):
        return name_of(value), "Number" if value.denominator == 1 else "Text"
    if isinstance(value, (Real, Decimal)) and math.isfinite(value):
        return name_of(value), "Number"
    if isinstance(value, (datetime.date, datetime.time)):
        return value.isoformat(), "Date"
    return name_of(value), "Text"


def _held(name: str, column: Any, own: Names | None = None) -> Message:
    has_labels = own is not None and bool(own.values)
    if _holds_doubles(column) and not has_labels:
        return {"name": name, "numbers": np.array(column, np.float64)}
    codes, values = _distinct(name, column)
    cells = [(own.name(value), "Text") if own is not None and own.has(value) else _cell(value) for value in values]
    return {"name": name, "codes": codes.astype(np.int32), "cells": cells}


def held_frame(given: Any, own: Mapping[str, Names] | None = None) -> Message:
    """`own` has a model's names for the values in some columns.

    The names of the columns travel apart from the rows. A bare array has none, so all its rows are data, and its
    columns go by 0, 1 and so on.
    """
    return {"columns": [_held(name, column, (own or {}).get(name)) for name, column in _columns(given)]}


def _names(columns: list[tuple[str, Any]]) -> Names:
    """Columns of integers need none, since their labels say what they are."""
    if all(column.dtype.kind in "iu" for _, column in columns):
        return Names()
    pairs: list[tuple[str, Any]] = []
    for name, column in columns:
        is_whole = column.dtype.kind == "f" and (column.dropna() % 1 == 0).all()
        values = _distinct(name, column)[1]
        if _holds_doubles(column):
            # The library writes these itself, with an exponent that differs from Python's.
            labels = [name_of(value).replace("e-0", "e-") for value in values]
        else:
            labels = [_cell(value)[0].strip() for value in values]
        pairs.extend(zip(labels, map(int, values) if is_whole else values, strict=True))
    return Names.labelled(pairs)


def frame_names(given: Any, roles: object, *, are_states_cut: bool) -> tuple[Names, Names]:
    """A frame's own states and actions. `roles` is the option `columns`. Bins go by their labels."""
    columns = _columns(given)
    header = {"<frame>": {"columns": [{"name": name} for name, _ in columns]}}
    request = {"op": "label_columns", "name": "<frame>", "held": header, "options": encoded({"columns": roles})}
    try:
        found = ask(request, is_brief=True)
    except ModelError:
        return Names(), Names()  # Reading the model reports the same fault, beside any others.
    states, actions = ([columns[i] for i in found[kind] if i < len(columns)] for kind in ("states", "actions"))
    return Names() if are_states_cut else _names(states), _names(actions)
