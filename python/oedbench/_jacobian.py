"""The derivative of the reconstructions."""

from __future__ import annotations  # keeps help() short

from collections.abc import Sequence
from ctypes import c_double
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from . import _convert
from ._convert import pointer
from ._library import Handle, Resource
from ._types import Array, InvalidInput, Vector

if TYPE_CHECKING:
    from scipy.sparse.linalg import LinearOperator


class Jacobian(Resource):
    """J, the derivative of all the reconstructions in a design's angles and weights, and in alpha and tv.

    `Problem.linearize` makes it. It is never formed: a product costs one linear solve an image.
    """

    def __init__(self, handle: Handle, views: int, shape: tuple[int, ...], has_angles: bool) -> None:
        self._handle, self._views, self._shape, self._has_angles = handle, views, shape, has_angles

    def errors(self) -> Array:
        """The reconstructions less the images.

        The empirical risk's gradient is `mul_trans` of them over their number, after weighing them by any mask.
        The Bayes risk is no function of them.
        """
        return self._images("jacobian_errors")

    def mul(self, angles: ArrayLike | None = None, weights: ArrayLike | None = None, alpha: float = 0,
            tv: float = 0) -> Array:
        """J v: how the reconstructions change for these changes of the design."""
        parts = (None if part is None else pointer(_convert.shaped(name, part, (self._views,)))
                 for name, part in [("angles", angles), ("weights", weights)])
        return self._images("jacobian_mul_tv", *parts, _convert.real("alpha", alpha), _convert.real("tv", tv))

    def mul_trans(self, w: ArrayLike) -> Vector:
        """The transpose's product with a stack of images."""
        values = _convert.shaped("w", w, self._shape)
        angles, by_angle = _convert.by_angle(self._views, self._has_angles)
        weights, alpha, tv = np.empty(self._views), c_double(), c_double()
        self._handle.evaluate("jacobian_mul_trans_tv", self._views, pointer(values), values.size, by_angle,
                              pointer(weights), alpha, tv)
        return Vector(angles=angles, weights=weights, alpha=alpha.value, tv=tv.value)

    def as_operator(self, by: str | Sequence[str] | None = None) -> LinearOperator:
        """J for SciPy, with a row for each pixel of each image.

        `by` lists its blocks of columns, from "angles", "weights", "alpha" and "tv". The default is the angles, if the
        model has a derivative in them, and then the weights.
        """
        from scipy.sparse.linalg import LinearOperator

        known = ["angles", "weights", "alpha", "tv"][0 if self._has_angles else 1:]
        names = known[:-2] if by is None else [by] if isinstance(by, str) else list(by)
        if not names or len(set(names) & set(known)) != len(names):
            raise InvalidInput(f"by must list some of {known}, each once, got {by!r}")
        ends = np.cumsum([1 if name in ("alpha", "tv") else self._views for name in names])

        def matvec(v: Array) -> Array:
            parts: dict[str, Any] = dict(zip(names, np.split(_convert.array("v", v).ravel(), ends[:-1])))
            numbers = (parts.get(name, [0])[0] for name in ("alpha", "tv"))
            return self.mul(parts.get("angles"), parts.get("weights"), *numbers).ravel()

        def rmatvec(w: Array) -> Array:
            product = self.mul_trans(np.asarray(w).ravel())
            return np.hstack([getattr(product, name) for name in names])

        return LinearOperator((int(np.prod(self._shape)), int(ends[-1])), matvec, rmatvec, dtype=np.float64)

    def _images(self, function: str, *arguments: Any) -> Array:
        images = np.empty(self._shape)
        self._handle.evaluate(function, self._views, *arguments, pointer(images), images.size)
        return images
