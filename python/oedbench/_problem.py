"""A design problem."""

from __future__ import annotations  # keeps help() short

import copy
import ctypes
from collections.abc import Sequence
from ctypes import c_double, sizeof
from typing import TYPE_CHECKING, Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _abi, _convert, _search
from ._convert import pointer, positive, real, text
from ._jacobian import Jacobian
from ._job import Job
from ._library import Handle, Resource, call
from ._types import Array, Gradient, Result

if TYPE_CHECKING:
    from scipy.sparse.linalg import LinearOperator


class Problem(Resource):
    """Training images, with the scanner that measures them and the way they are reconstructed.

    `images` has the shape (count, height, width), or with axis="last" (height, width, count), and is copied. The
    keywords are the command's flags, and None is their default. So the images' range is mapped to 0 and 1 unless
    `window` is a pair or "none", and a mask is scaled to a greatest value of 1. Angles are in degrees.

    A matrix (`operator`, `prior`, `ce`, `ci`) is dense or of scipy.sparse, with a column for each pixel. An operator
    replaces the scanner: it is cut into views of `rows_per_view` rows, which `angles` names, or else 0, 1, 2 and so on.
    `mask`, `mean`, `lower` and `upper` are images or numbers. The constraint is "box" by default, and "none" with
    "bayes" or with constraints of your own: `ce`, `ci`, `lower` or `upper`. `memory` is in bytes.

    With `warm`, each evaluation starts from the last, which is faster in an optimiser, and changes the results only
    within the solver's tolerance.
    """

    shape: tuple[int, ...]
    """That of the stack of images."""
    rays: int
    """The length of a view."""
    window: tuple[float, float]
    """The values that a reconstruction's 0 and 1 stand for."""
    indices: NDArray[np.intp]
    """The images' places in the stack that was given, which `split` changes."""

    def __init__(
        self, images: ArrayLike, *, axis: Literal["first", "last"] | None = None,
        constraint: str | None = None, alpha: float | None = None, barrier: float | None = None,
        tv: float | None = None, tv_smoothing: float | None = None,
        attenuation: float | None = None, photons: float | None = None,
        prior: Any = None, mean: ArrayLike | None = None,
        criterion: Literal["empirical", "bayes", "d-optimal"] | None = None, sigma: float | None = None,
        noise: float | None = None, noise_model: Literal["weighted", "dose"] | None = None, seed: int | None = None,
        window: tuple[float, float] | Literal["none"] | None = None,
        rays: int | None = None, pixel_size: float | None = None, pitch: float | None = None, offset: float = 0,
        source_axis: float | None = None, source_detector: float | None = None,
        operator: Any = None, rows_per_view: int | None = None, angles: ArrayLike | None = None,
        ce: Any = None, ce_rhs: ArrayLike | None = None, ci: Any = None, ci_rhs: ArrayLike | None = None,
        lower: ArrayLike | None = None, upper: ArrayLike | None = None,
        taken: ArrayLike | None = None, mask: ArrayLike | None = None,
        workers: int | None = None, memory: int | None = None, solver: str | None = None, warm: bool = False,
        **flags: Any,
    ) -> None:
        settings = {name: value for name, value in locals().items()
                    if name not in ("self", "images", "angles", "warm", "flags")} | flags
        if isinstance(alpha, str):
            raise TypeError("alpha must be a number; design(views, tune_alpha=True) chooses one")
        if operator is not None:
            images = _operator_stack(images, axis, _convert.csr("operator", operator).columns)
            settings["axis"] = "first" if axis == "last" else axis
        shape = _convert.array("images", images).shape
        if angles is not None:
            settings["theta"] = _convert.vector("angles", angles)
        with Job("open", images, settings) as job:
            job.run(quiet=True)
            self._handle, self._has_angles = job.problem(bool(warm)), operator is None
            if flags.get("volume"):
                shape = (0, *(job.json()["images"][side] for side in ("depth", "height", "width")))
        self._describe(shape[1:] if operator is not None or flags.get("volume") else None)

    def _describe(self, image: tuple[int, ...] | None) -> None:
        info = _abi.Info(sizeof(_abi.Info))
        call("describe", self._handle.value, info)
        indices = (ctypes.c_size_t * info.count)()
        call("indices", self._handle.value, indices, info.count)
        self._candidates = info.candidates
        self.shape, self.rays = (info.count, *(image or (info.height, info.width))), info.rays
        self.window, self.indices = (info.window[0], info.window[1]), np.array(indices, np.intp)

    def __repr__(self) -> str:
        return f"<oedbench.Problem of the shape {self.shape}, with {self.rays} rays a view>"

    def split(self, share: float = 0.2) -> tuple[Self, Self]:
        """Returns a problem to search on, and one with a share of the images to score the result on.

        The seed chooses them, as it does for the command's --holdout.
        """
        parts = copy.copy(self), copy.copy(self)
        for part in parts:
            part._handle = Handle()
        self._handle.call("split", real("share", share), *(part._handle.value for part in parts))
        for part in parts:
            part._describe(self.shape[1:])
        return parts

    def with_alpha(self, alpha: float) -> Self:
        """Returns the same problem with another alpha, such as the one that `tune_alpha` has found."""
        return self._with("alpha", alpha)

    def with_tv(self, tv: float) -> Self:
        """Returns the same problem, which has total variation, with another weight of that."""
        return self._with("tv", tv)

    def _with(self, name: str, value: float) -> Self:
        other = copy.copy(self)
        other._handle = Handle()
        self._handle.call("with_" + name, real(name, value), other._handle.value)
        return other

    def risk(self, angles: ArrayLike, weights: ArrayLike | None = None) -> float:
        """Half the mean, over the images, of the reconstruction's squared error."""
        design, risk = _convert.design(angles, weights), c_double()
        self._handle.evaluate("risk", design[0], *design, risk)
        return risk.value

    def gradient(self, angles: ArrayLike, weights: ArrayLike | None = None) -> Gradient:
        """The risk with its exact derivatives."""
        design, risk, by_alpha, by_tv = _convert.design(angles, weights), c_double(), c_double(), c_double()
        by_angle, to_fill = _convert.by_angle(design[0], self._has_angles)
        by_weight = np.empty(design[0])
        self._handle.evaluate("gradient_tv", design[0], *design, risk, to_fill, pointer(by_weight), by_alpha, by_tv)
        return Gradient(angles=by_angle, weights=by_weight, alpha=by_alpha.value, tv=by_tv.value, risk=risk.value)

    def reconstruct(self, angles: ArrayLike, weights: ArrayLike | None = None) -> Array:
        """Scans each image in simulation, and returns the reconstructions, in the window's units."""
        images = np.empty(self.shape)
        self._handle.call("reconstruct", *_convert.design(angles, weights), pointer(images), images.size)
        return images

    def invert(self, sinogram: ArrayLike, angles: ArrayLike, weights: ArrayLike | None = None) -> Array:
        """Reconstructs one image from measured data of the shape (views, rays). The training images take no part.

        The data are line integrals, in pixels and in the window's units, without the weights.
        """
        design, image = _convert.design(angles, weights), np.empty(self.shape[1:])
        data = _convert.shaped("sinogram", sinogram, (design[0], self.rays))
        self._handle.call("invert", *design, pointer(data), data.size, pointer(image), image.size)
        return image

    def linearize(self, angles: ArrayLike, weights: ArrayLike | None = None) -> Jacobian:
        """The derivative of the reconstructions at a design."""
        design, handle = _convert.design(angles, weights), Handle()
        self._handle.call("linearize", *design, handle.value)
        return Jacobian(handle, design[0], self.shape, self._has_angles)

    def jacobian(self, angles: ArrayLike, weights: ArrayLike | None = None, *,
                 by: str | Sequence[str] | None = None) -> LinearOperator:
        """`linearize(angles, weights).as_operator(by)`, which needs SciPy."""
        return self.linearize(angles, weights).as_operator(by)

    def design(self, views: int, *, effort: float | None = None, sectors: ArrayLike | None = None,
               ordered: bool = False, tune_alpha: bool = False, progress: _search.Progress | None = None) -> Result:
        """Places views of weight 1, using all the images.

        `effort` counts cold evaluations of the risk, and `sectors` lists the allowed ranges (from, to). `tune_alpha`
        chooses alpha too; score such a result with `with_alpha(result.alpha)`.

        `progress(stage, done, best_risk)` is called after each evaluation, maybe on another thread. An exception from
        it, from Ctrl-C or from `cancel` ends the search, and has the best design so far, or None, as `best`.
        """
        search = _search.describe(views, effort, sectors)
        search.ordered, search.tune_alpha = bool(ordered), bool(tune_alpha)
        return _search.run(self._handle, "design", search, max(search.views, 1), progress)

    def select(self, candidates: ArrayLike | None = None, *, beta: float | None = None, views: int | None = None,
               binary: bool = False, method: Literal["working-set", "paper", "covariance"] | None = None,
               refit: Literal["budget", "free", "none"] | None = None, effort: float | None = None,
               sectors: ArrayLike | None = None, progress: _search.Progress | None = None) -> Result:
        """Chooses and weighs exactly `views` candidates, or those that pay at the price `beta` for a unit of weight.

        The candidates default to every degree, or to all of an operator's views. The rest is as in `design`.
        """
        search = _search.describe(views, effort, sectors)
        search.beta, search.binary = positive("beta", beta), bool(binary)
        search.method, search.refit = text("method", method), text("refit", refit)
        if candidates is not None:
            listed = _convert.vector("candidates", candidates)
            search.candidates, search.candidate_count = pointer(listed), len(listed)
        return _search.run(self._handle, "select", search, search.candidate_count or self._candidates, progress)


def _operator_stack(images: ArrayLike, axis: str | None, columns: int) -> Array:
    """Returns the images along the first axis. For an operator with that many columns, an image may be a vector."""
    stack = _convert.array("images", images)
    if stack.size == columns and stack.shape[:1] != (1,) and (axis is None or stack.ndim < 3):
        return stack[np.newaxis]
    return np.moveaxis(stack, -1, 0) if axis == "last" and stack.ndim > 1 else stack
