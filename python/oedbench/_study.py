"""Whole jobs, as the command runs them.

Keywords are the command's flags, with _ for -. A flag's text will do for any. So will a number, a list, a pair for
LO:HI, or an array or scipy.sparse matrix for a file. Notices go to the logger "oedbench", and to a result's `notices`.
"""

from __future__ import annotations  # keeps help() short

import json
import os
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._job import Job
from ._search import Progress
from ._types import Array

Source = str | os.PathLike[str] | ArrayLike
_ARRAYS = ("order", "vectors", "mount", "rotation", "shift")


class Images(np.ndarray[Any, np.dtype[np.float64]]):
    """An array of (count, height, width) that knows where it was loaded from. What is computed from it does not."""

    origin: dict[str, Any] | None = None


def load(path: str | os.PathLike[str], **settings: Any) -> Images:
    """Reads a file, a folder of slices or a built-in set, with the values that are stored.

    It takes `count`, `size`, `variable`, `axis`, `up`, `units`, `volume`, `seed` and `memory`.
    Of a mesh it gives flawless slices; to plan for one with its copies, give `plan` the path.
    """
    return _images("load", path, settings)


def generate(name: str | os.PathLike[str], count: int | None = None, size: int | None = None, seed: int | None = None,
             **settings: Any) -> Array:
    """Draws a stack of "rectangles", "pentagons", "shapes" or "phantom", with values from 0 to 1.

    Given "bracket" or a file, it returns what a search would use: with `copies`, or for a mesh, varied copies.
    """
    if not isinstance(name, (str, os.PathLike)):
        raise TypeError(f"name must be a string, not {name!r}")
    return np.asarray(_images("generate", name, {"count": count, "size": size, "seed": seed, **settings}))


def _images(task: str, source: Source, settings: dict[str, Any]) -> Images:
    with Job(task, source, settings) as job:
        job.run()
        result = job.json()
        images = job.values(result["shape"]).view(Images)
    images.origin = result["origin"]
    return images


class Outcome:
    """A job's result. Each key of its JSON object is an attribute too, and `str` gives what the command prints."""

    def __init__(self, job: Job) -> None:
        self._job = job
        for key, value in self.to_dict().items():
            is_numbers = key.endswith(("angles", "weights", "tilts")) or key in _ARRAYS
            setattr(self, key, np.array(value, float) if is_numbers else value)

    def to_dict(self) -> dict[str, Any]:
        """The object that the command prints with --json."""
        return dict(self._job.json())

    def save(self, out: str | os.PathLike[str]) -> None:
        """Saves the result as the command's --out does."""
        self._job.save(out)

    @property
    def notices(self) -> list[str]:
        """What the command would have written to standard error, but for the progress."""
        return self._job.text("notices").splitlines()

    def __str__(self) -> str:
        return self._job.text("text")

    __repr__ = __str__


class Score(Outcome):
    """A design with its risk."""

    angles: Array
    weights: Array
    tilts: Array | None = None
    alpha: float
    tv: float = 0
    risk: float


class Plan(Score):
    """A design that was searched for. `save(folder)` writes design.json, angles.csv and report.html."""

    finished: bool
    holdout_risk: float | None
    baselines: dict[str, Any] | None
    verdict: dict[str, Any] | None = None
    order: Array | None = None
    vectors: Array | None = None
    mount: Array | None = None


class Counts(Outcome):
    """The held-out error against the number of views. `save(folder)` writes the table, a figure and the designs."""

    rows: list[dict[str, Any]]
    least_views: int | None
    least_baseline_views: int | None


class Reconstruction(Outcome):
    """An `image` from measured data, or a stack of them. `save` writes it as .npy, TIFF, NIfTI or PNG."""

    alpha: float
    tv: float = 0
    shape: list[int]
    misfit: float
    height: int
    width: int

    def __init__(self, job: Job) -> None:
        super().__init__(job)
        self.image = job.values(self.shape)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self.image, dtype) if copy else np.asarray(self.image, dtype)


class Location(Outcome):
    """How a part stands: its point p is at `rotation @ p + shift`. `save` writes it for the command's --mount."""

    rotation: Array
    shift: Array
    misfit: float
    reverse: bool
    mirror: bool
    doubtful: bool
    angles: Array | None = None


class Examination(Outcome):
    """The inspection of one scan. Its `outcome` is "passed", "defects" or "cannot_tell", which has its `reasons`.

    `difference` is the part less its drawing. It is None if the part was not located, and so is the pose.
    `save(folder)` writes the list, the difference and a page.
    """

    outcome: str
    reasons: list[str]
    defects: list[dict[str, Any]]
    smallest_void: float | None = None
    rotation: Array | None = None
    shift: Array | None = None
    shape: list[int] | None = None

    def __init__(self, job: Job) -> None:
        super().__init__(job)
        self.difference = job.values(self.shape) if self.shape else None


def plan(images: Source, views: int | None = None, *, progress: Progress | None = None, **settings: Any) -> Plan:
    """The command's `design`: holds images out, searches, and judges the result.

    `images` is an array or a path, such as that of a mesh. With `volume=True` the plan is for a beam in 3-D.
    With any of `candidates`, `beta`, `binary`, `method` and `refit` it is the command's `select`. With `out` it saves
    the plan, and keeps a checkpoint for `resume=True`.

    `progress(stage, done, best_risk)` is called after each evaluation, maybe on another thread. An exception from it
    or from Ctrl-C ends the search, and has the unfinished plan, or None, as `best`.
    """
    job = Job("plan", images, _as_text({"views": views, **settings}))
    try:
        job.run(progress)
    except BaseException as stop:
        setattr(stop, "best", Plan(job) if job.json() else None)
        raise
    return Plan(job)


def count_views(images: Source, views: ArrayLike | None = None, *, progress: Progress | None = None,
                **settings: Any) -> Counts:
    """The command's `sweep views`: designs for each number of `views`, and with `target` finds the least that do."""
    job = Job("views", images, {"views": views, **settings})
    job.run(progress)
    return Counts(job)


def risk(images: Source, angles: ArrayLike | None = None, **settings: Any) -> Score:
    """The command's `risk`, for `angles` and `weights`, or for a `design`: a path, a result, or its `to_dict()`."""
    return Score(_run("risk", images, {"angles": angles, **settings}))


def project(images: Source, angles: ArrayLike | None = None, **settings: Any) -> Array:
    """The command's `project`: a simulated scan of (count, views, rays), for `angles` or a `design` as in `risk`.

    With `volume=True` it is (views, rows, cells), after the count if there are several volumes.
    """
    with _run("project", images, {"angles": angles, **settings}) as job:
        return job.values(job.json()["shape"])


def reconstruct(sinogram: Source, angles: ArrayLike | None = None, *, progress: Progress | None = None,
                **settings: Any) -> Reconstruction:
    """The command's `reconstruct`, for line integrals of (views, rays). It takes a `design` as in `risk`.

    A scanner's folder needs no other argument. `method="fdk"` is filtered back projection.
    A stack is (slices, views, rays) or (views, rows, rays). With `flat`, and maybe `dark`, it holds raw counts.
    With `volume=True` it makes one volume of (views, rows, cells), or of a folder of projections.
    `tv="auto"` and `alpha="auto"` choose those from the data.
    `progress(stage, done, 0.0)` is told how much is done, as in `plan`.
    """
    return Reconstruction(_run("reconstruct", sinogram, {"angles": angles, **settings}, progress))


def locate(part: Source, scan: Source, angles: ArrayLike | None = None, **settings: Any) -> Location:
    """The command's `locate`: the pose of a known part, from three or more radiographs.

    `part` is a mesh's path or a volume, with a `scan` as in `reconstruct`; or a picture, with a sinogram.
    With a `design`, the result's `angles` are its views as this stage's readings. `plan` takes the result as `mount`.
    """
    return Location(_run("locate", scan, {"part": part, "angles": angles, **settings}))


def inspect(part: Source, scan: Source, angles: ArrayLike | None = None, **settings: Any) -> Examination:
    """The command's `inspect`, for one scan: where the part differs from its drawing. The arguments are `locate`'s."""
    return Examination(_run("inspect", scan, {"part": part, "angles": angles, **settings}))


def _as_text(settings: dict[str, Any]) -> dict[str, Any]:
    """Turns the results among the settings into their JSON."""
    for name in ("design", "mount"):
        result = settings.get(name)
        if isinstance(result, (Outcome, dict)):
            settings[name] = json.dumps(result.to_dict() if isinstance(result, Outcome) else result)
    return settings


def _run(task: str, source: Source, settings: dict[str, Any], progress: Progress | None = None) -> Job:
    job = Job(task, source, _as_text(settings))
    job.run(progress)
    return job
