"""Arrays and data frames as buffers of the few kinds that the library reads."""

import datetime
import importlib
from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._errors import ModelError, refusal
from ._names import name_of
from ._transport import Message

MOST_ELEMENTS = 2**31 - 1

# Bytes. A smaller array is copied, so that the user may change it; a larger one would double the memory.
WORTH_SHARING = 1 << 22


def optional(module: str, purpose: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(f"{purpose} needs {module.split('.')[0]}, which is not installed") from error


def unreadable(cause: str) -> ModelError:
    return refusal("E520", f"cannot read these arrays: {cause}")


def _buffer(array: NDArray[Any], kind: type) -> NDArray[Any]:
    if array.size > MOST_ELEMENTS:
        raise unreadable(f"one has {array.size:,} elements, and the most is {MOST_ELEMENTS:,}")
    if array.nbytes < WORTH_SHARING:
        return np.array(array, kind, order="C")
    return np.require(array, kind, ["C_CONTIGUOUS", "ALIGNED"])


def numbers(name: str, given: object) -> NDArray[Any]:
    if isinstance(given, np.ndarray) and hasattr(given, "mask") and np.any(given.mask):
        raise unreadable(f"`{name}` has masked elements; fill them in")
    try:
        array = np.asarray(given)
        if array.dtype.kind == "O" and all(isinstance(element, Real) for element in array.flat):
            array = array.astype(np.float64)
    except (ValueError, OverflowError):
        raise unreadable(f"`{name}` is not a rectangular array of numbers") from None
    if array.dtype.kind not in "biuf":
        raise unreadable(f"`{name}` must hold real numbers, but its dtype is {array.dtype}")
    return array


def is_sparse(given: object) -> bool:
    return hasattr(given, "tocsr")


def sound(name: str, matrix: Any) -> Any:
    """SciPy trusts a matrix's indices when it converts or stacks it, and would crash on wrong ones."""
    try:
        if matrix.format in ("csr", "csc", "bsr"):
            matrix.check_format(full_check=True)
        elif matrix.format == "coo":
            type(matrix)((matrix.data, (matrix.row, matrix.col)), shape=matrix.shape)
    except ValueError as error:
        raise unreadable(f"the sparse matrix `{name}` is damaged: {error}") from None
    return matrix


def _indices(name: str, given: object) -> NDArray[Any]:
    array = numbers(name, given)
    if array.dtype == np.int32:
        return _buffer(array, np.int32)
    if array.dtype.kind == "f" or np.bitwise_or.reduce(array, None).item() >> 31:
        raise unreadable(f"`{name}` holds an index that is out of range")
    return _buffer(array, np.int32)


def held_array(name: str, given: Any) -> Message:
    parts: Message = {}
    if is_sparse(given) and len(given.shape) == 2:
        given = given if given.format == "csr" else sound(name, given).tocsr()
        data, shape = numbers(name, given.data), given.shape
        parts = {"indptr": _indices(name, given.indptr), "indices": _indices(name, given.indices)}
    elif name in ("s_indices", "a_indices") and (listed := numbers(name, given)).dtype.kind in "iu":
        return {"shape": list(listed.shape), "indices": _indices(name, listed)}
    else:
        data = numbers(name, sound(name, given).toarray() if is_sparse(given) else given)
        shape = data.shape
    if max(shape, default=0) > MOST_ELEMENTS:
        raise unreadable(f"`{name}` has the shape {shape}, which is too large")
    is_single = data.dtype.kind == "f" and data.dtype.itemsize < 8
    return {**parts, "shape": [int(size) for size in shape], "data": _buffer(data, np.float64), "single": is_single}


def held_texts(texts: Sequence[str]) -> Message:
    return {"shape": [len(texts)], "texts": list(texts)}


def _cell(value: object) -> tuple[str, str]:
    if isinstance(value, (bool, np.bool_)):
        return "true" if value else "false", "Truth"
    if isinstance(value, Real) and np.isfinite(float(value)):
        return name_of(value), "Number"
    if isinstance(value, (datetime.date, datetime.time)):
        return value.isoformat(), "Date"
    return name_of(value), "Text"


def held_frame(given: Any) -> Message:
    """A pandas frame, or whatever makes one, such as a dict of columns. An index with a name counts as a column."""
    pandas = optional("pandas", "a data frame")
    try:
        frame = pandas.DataFrame(given.to_pandas() if hasattr(given, "to_pandas") else given)
    except (ValueError, TypeError) as error:
        raise refusal("E510", f"a {type(given).__name__} is no data frame: {error}") from None
    columns = [(name, frame.index.get_level_values(name)) for name in frame.index.names if name is not None]
    held = []
    for name, column in [*(one for one in columns if one[0] not in frame.columns), *frame.items()]:
        if column.dtype.kind == "f" and column.dtype.itemsize >= 8:
            held.append({"name": str(name), "numbers": np.array(column.to_numpy(np.float64, na_value=np.nan))})
            continue
        try:
            codes, values = pandas.factorize(column)
        except TypeError as error:
            raise refusal("E512", f"the column `{name}` holds what is neither a number nor a label: {error}") from None
        # A 32-bit 0.1 stands for 0.1, as in a file, and not for the double that is nearest to it.
        cells = [_cell(float(str(column.dtype.type(value))) if column.dtype.kind == "f" else value) for value in values]
        held.append({"name": str(name), "codes": codes.astype(np.int32), "cells": cells})
    return {"columns": held}
