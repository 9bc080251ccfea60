"""Results and exceptions."""

from __future__ import annotations  # keeps help() short

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


@dataclass(frozen=True, eq=False, kw_only=True)
class Design:
    """Views, with the alpha that they are used with, and their risk on the problem's images."""

    angles: Array
    weights: Array
    alpha: float
    risk: float


@dataclass(frozen=True, eq=False, kw_only=True)
class Result(Design):
    """What a search found. The baselines have as many views, and the same sum of squared weights.

    `objective` is that of `select`: the risk plus beta times the sum of the weights, before the refit.
    """

    equispaced: Design
    golden_angle: Design
    objective: float | None
    evaluations: int


@dataclass(frozen=True, eq=False, kw_only=True)
class Vector:
    """A value for each parameter of a design. `angles` is per degree, and empty for an operator."""

    angles: Array
    weights: Array
    alpha: float
    tv: float = 0


@dataclass(frozen=True, eq=False, kw_only=True)
class Gradient(Vector):
    """The derivatives of the risk, and the risk."""

    risk: float


class Error(Exception):
    """The base of this package's exceptions."""


class InvalidInput(Error, ValueError):
    """Bad input, a problem without a solution, or one too large for its memory."""


class SolveError(Error):
    """A reconstruction did not converge."""


class Cancelled(Error):
    """`cancel` or `close` has ended the call. A search leaves its best design so far, if any, in `best`."""

    best: Design | None = None
