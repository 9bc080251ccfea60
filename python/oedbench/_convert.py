"""Python's values as the library's. Each pointer keeps its array alive."""

import ctypes
import numbers
import operator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _abi
from ._types import Array, InvalidInput


def array(name: str, value: ArrayLike) -> Array:
    """Converts real numbers of any type, byte order and strides."""
    if np.ma.isMaskedArray(value) and np.any(getattr(value, "mask")):  # type: ignore[no-untyped-call]
        raise InvalidInput(f"{name} has masked values: fill them first")
    try:
        given = np.asarray(value)
    except ValueError as error:
        raise InvalidInput(f"{name} is not an array: {error}") from None
    if given.dtype.kind not in "biuf":
        got = given.dtype if given.dtype.kind != "O" or given.ndim > 0 else type(value).__name__
        raise TypeError(f"{name} must hold real numbers, not {got}")
    return np.require(given, np.float64, ["C", "A"])


def shaped(name: str, value: ArrayLike, shape: tuple[int, ...]) -> Array:
    """Accepts the shape, or its values in one row."""
    values, flat = array(name, value), (int(np.prod(shape)),)
    if values.shape not in (shape, flat):
        raise InvalidInput(f"{name} has the shape {values.shape}, and needs {shape}")
    return values


def vector(name: str, value: ArrayLike) -> Array:
    values = np.atleast_1d(array(name, value))
    if values.ndim != 1:
        raise InvalidInput(f"{name} must be a list of numbers, and has the shape {values.shape}")
    return values


def pointer(values: NDArray[Any] | None, kind: Any = ctypes.c_double) -> Any:
    """A struct's field keeps a ctypes array alive, and with it its owner. It would drop what `data_as` returns."""
    if values is None:
        return None
    start = (kind * 0).from_address(values.ctypes.data)
    start.owner = values
    return start


def by_angle(views: int, has_angles: bool) -> tuple[Array, Any]:
    """A buffer for derivatives in the angles, which an operator does not have, and its pointer."""
    values = np.empty(views if has_angles else 0)
    return values, pointer(values) if has_angles else None


def design(angles: ArrayLike, weights: ArrayLike | None) -> tuple[int, Any, Any]:
    """The three arguments that a design is in C."""
    views = vector("angles", angles)
    factors = None if weights is None else vector("weights", weights)
    if factors is not None and len(factors) != len(views):
        raise InvalidInput(f"the lists differ in length: {len(views)} angles, but {len(factors)} weights")
    return len(views), pointer(views), pointer(factors)


def whole(name: str, value: int | None, limit: int) -> int:
    """None gives 0, which stands for the default."""
    if value is None:
        return 0
    try:
        number = operator.index(value)
    except TypeError:
        raise TypeError(f"{name} must be a whole number, not {value!r}") from None
    if not 1 <= number < limit:
        raise InvalidInput(f"{name} must be from 1 to {limit - 1}, got {number}")
    return number


def real(name: str, value: float) -> float:
    if not isinstance(value, numbers.Real) and not (isinstance(value, np.ndarray) and value.ndim == 0):
        raise TypeError(f"{name} must be a number, not {value!r}")
    return float(value)


def positive(name: str, value: float | None) -> float:
    """None gives 0, which stands for the default."""
    if value is not None and not 0 < real(name, value) < np.inf:
        raise InvalidInput(f"{name} must be positive and finite, got {value}")
    return float(value or 0)


def text(name: str, value: str | None) -> bytes | None:
    if value is not None and not isinstance(value, str):
        raise TypeError(f"{name} must be a string, not {value!r}")
    return None if value is None else value.encode()


def csr(name: str, matrix: Any) -> _abi.Csr:
    """Converts a scipy.sparse matrix of any format, or a dense one."""
    sparse = hasattr(matrix, "tocsr")
    matrix = matrix.tocsr() if sparse else array(name, matrix)
    if len(matrix.shape) != 2:
        raise InvalidInput(f"{name} must be a matrix, and has the shape {matrix.shape}")
    if sparse:
        indptr, indices, data = matrix.indptr, matrix.indices, array(name, matrix.data)
    else:
        rows, indices = np.nonzero(matrix)
        indptr, data = np.searchsorted(rows, np.arange(len(matrix) + 1)), matrix[rows, indices]
    if len(indptr) != matrix.shape[0] + 1 or len(indices) != len(data):
        raise InvalidInput(f"{name} is damaged: the lengths of its arrays do not fit each other")
    pattern = (pointer(np.require(part, np.int64, ["C", "A"]), ctypes.c_int64) for part in (indptr, indices))
    return _abi.Csr(*matrix.shape, len(data), *pattern, pointer(data))
