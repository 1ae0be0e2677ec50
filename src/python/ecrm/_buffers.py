"""Arrays as buffers of the few kinds that the library reads."""

import importlib
import math
from collections.abc import Sequence
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._errors import ModelError, refusal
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


def has_mask(given: object) -> bool:
    """Whether an element is masked, also in a row of a list, whose mask NumPy would drop."""
    if isinstance(given, np.ma.MaskedArray) and given.dtype.names is None:
        return bool(np.any(given.mask))
    if isinstance(given, np.ndarray) and given.dtype.kind == "O":
        given = given.ravel().tolist()
    if not isinstance(given, (list, tuple)):
        return False
    is_nested = any(issubclass(kind, (list, tuple, np.ndarray)) for kind in set(map(type, given)))
    return is_nested and any(map(has_mask, given))


def _dense(name: str, given: Any) -> NDArray[Any]:
    if is_sparse(given):
        return np.asarray(sound(name, given).toarray())
    if hasattr(given, "iloc") and given.ndim == 2 and given.shape[1] > 0:
        # As a whole, a frame of pandas' own types gives objects, and forgets that they had 32 bits.
        return np.column_stack([np.asarray(column) for _, column in given.items()])
    return np.asarray(given)


def numbers(name: str, given: object) -> NDArray[Any]:
    if has_mask(given):
        raise unreadable(f"`{name}` has masked elements; fill them in")
    try:
        array = _dense(name, given)
        if array.dtype.kind == "O" and all(isinstance(element, (Real, Decimal)) for element in array.flat):
            array = array.astype(np.float64)
    except ModelError:
        raise
    except (ValueError, OverflowError):
        raise unreadable(f"`{name}` is not a rectangular array of numbers") from None
    if array.dtype.kind not in "biuf":
        raise unreadable(f"`{name}` must hold real numbers, but its dtype is {array.dtype}")
    return array


def is_sparse(given: object) -> bool:
    return hasattr(given, "tocsr")


def is_list_of_sparse(given: Any) -> bool:
    is_list = isinstance(given, (list, tuple)) or (isinstance(given, np.ndarray) and given.dtype.kind == "O")
    return is_list and getattr(given, "ndim", 1) == 1 and any(map(is_sparse, given))


def sound(name: str, matrix: Any) -> Any:
    """SciPy trusts a matrix's indices when it converts or stacks it, and would crash on wrong ones."""
    try:
        if matrix.format in ("csr", "csc", "bsr"):
            matrix.check_format(full_check=True)
        elif matrix.format == "coo":
            coordinates = matrix.coords if hasattr(matrix, "coords") else (matrix.row, matrix.col)
            type(matrix)((matrix.data, coordinates), shape=matrix.shape)
    except ValueError as error:
        raise unreadable(f"the sparse matrix `{name}` is damaged: {error}") from None
    return matrix


def as_rows(name: str, given: Any) -> tuple[Any, tuple[int, ...]]:
    """A sparse array, or a list of them, as one CSR matrix with a row for each index of all axes but the last.

    It also gives the shape that the whole had.
    """
    if is_sparse(given) and len(given.shape) == 2:
        return given if given.format == "csr" else sound(name, given).tocsr(), given.shape
    sparse = optional("scipy.sparse", "a sparse array")
    if is_sparse(given):
        entries, height = sound(name, given).tocoo(), math.prod(given.shape[:-1])
        if height > MOST_ELEMENTS:
            raise unreadable(f"`{name}` has the shape {given.shape}, which is too large")
        *leading, columns = entries.coords
        rows = np.ravel_multi_index(leading, given.shape[:-1]) if leading else np.zeros_like(columns)
        return sparse.csr_matrix((entries.data, (rows, columns)), (height, given.shape[-1])), given.shape
    parts = [sound(name, one) if is_sparse(one) else numbers(name, one) for one in given]
    if len({part.shape for part in parts}) > 1 or len(parts[0].shape) not in (1, 2):
        raise unreadable(f"the matrices in `{name}` have the shapes {[part.shape for part in parts]}")
    matrices = [as_rows(name, part)[0] if is_sparse(part) else sparse.csr_matrix(part) for part in parts]
    return sparse.vstack(matrices, "csr"), (len(parts), *parts[0].shape)


def _indices(name: str, given: object) -> NDArray[Any]:
    array = numbers(name, given)
    if array.dtype == np.int32:
        return _buffer(array, np.int32)
    if array.dtype.kind == "f" or np.bitwise_or.reduce(array, None).item() >> 31:
        raise unreadable(f"`{name}` holds an index that is out of range")
    return _buffer(array, np.int32)


def held_array(name: str, given: Any) -> Message:
    parts: Message = {}
    if (is_sparse(given) and len(given.shape) > 1) or is_list_of_sparse(given):
        matrix, shape = as_rows(name, given)
        data = numbers(name, matrix.data)
        parts = {"indptr": _indices(name, matrix.indptr), "indices": _indices(name, matrix.indices)}
    elif name in ("s_indices", "a_indices") and (listed := numbers(name, given)).dtype.kind in "iu":
        return {"shape": list(listed.shape), "indices": _indices(name, listed)}
    else:
        data = numbers(name, given)
        shape = data.shape
    if max(shape, default=0) > MOST_ELEMENTS:
        raise unreadable(f"`{name}` has the shape {shape}, which is too large")
    is_single = data.dtype.kind == "f" and data.dtype.itemsize < 8
    return {**parts, "shape": [int(size) for size in shape], "data": _buffer(data, np.float64), "single": is_single}


def held_texts(texts: Sequence[str]) -> Message:
    return {"shape": [len(texts)], "texts": list(texts)}
