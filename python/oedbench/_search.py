"""What `design` and `select` share."""

from collections.abc import Callable
from ctypes import sizeof
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _abi, _convert
from ._convert import pointer
from ._library import Handle
from ._types import Cancelled, Design, InvalidInput, Result

Progress = Callable[[str, float, float], object]


def describe(views: int | None, effort: float | None, sectors: ArrayLike | None) -> _abi.Search:
    search = _abi.Search(sizeof(_abi.Search), _convert.whole("views", views, limit=10**6),
                         _convert.positive("effort", effort))
    if sectors is not None:
        pairs = np.atleast_2d(_convert.array("sectors", sectors))
        if pairs.shape[1:] != (2,) or len(pairs) == 0:
            raise InvalidInput(f"sectors must be pairs (from, to), and has the shape {np.shape(sectors)}")
        search.sectors, search.sector_count = pointer(pairs), len(pairs)
    return search


def callback(progress: Progress | None) -> tuple[Any, list[BaseException]]:
    """Returns `progress` as the library calls it, and the list that gets its exception, which stops the search."""
    failures: list[BaseException] = []

    def report(user: object, stage: bytes, done: float, risk: float) -> bool:
        try:
            if progress is not None and not failures:
                progress(stage.decode(), done, risk)
        except BaseException as failure:
            failures.append(failure)
        return bool(failures)

    return _abi.Progress(0) if progress is None else _abi.Progress(report), failures


def run(handle: Handle, function: str, search: _abi.Search, capacity: int, progress: Progress | None) -> Result:
    buffers = np.empty((3, 2, capacity))
    outcomes = (_abi.Outcome(pointer(angles), pointer(weights)) for angles, weights in buffers)
    result = _abi.Result(sizeof(_abi.Result), capacity, *outcomes)
    search.progress, failures = callback(progress)
    try:
        handle.call(function, search, result)
    except (KeyboardInterrupt, Cancelled) as stop:
        failures.append(stop)
    best, equispaced, golden = (
        Design(angles=angles[:o.views].copy(), weights=weights[:o.views].copy(), alpha=o.alpha, risk=o.risk)
        for o, (angles, weights) in zip([result.best, result.equispaced, result.golden_angle], buffers))
    if failures:
        setattr(failures[0], "best", best if result.best.views else None)
        raise failures[0]
    return Result(**vars(best), equispaced=equispaced, golden_angle=golden, evaluations=result.evaluations,
                  objective=result.objective if function == "select" else None)
