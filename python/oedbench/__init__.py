"""Find the few CT projection angles that are worth measuring.

>>> import oedbench
>>> images = oedbench.load("rectangles")
>>> oedbench.plan(images, views=2).angles
array([ 0., 90.])
"""

from importlib.metadata import version as _version

from ._jacobian import Jacobian
from ._problem import Problem
from ._study import (Counts, Examination, Images, Location, Plan, Reconstruction, Score, count_views, generate, inspect,
                     load, locate, plan, project, reconstruct, risk)
from ._types import Cancelled, Design, Error, Gradient, InvalidInput, Result, SolveError, Vector

__version__ = _version("oedbench")

__all__ = ["Cancelled", "Counts", "Design", "Error", "Examination", "Gradient", "Images", "InvalidInput", "Jacobian",
           "Location", "Plan", "Problem", "Reconstruction", "Result", "Score", "SolveError", "Vector", "count_views",
           "generate", "inspect", "load", "locate", "plan", "project", "reconstruct", "risk"]
