"""Find the few CT projection angles that are worth measuring.

>>> import oedbench
>>> problem = oedbench.Problem(oedbench.generate("rectangles"))
>>> problem.design(views=2).angles
array([ 0., 90.])
"""

from importlib.metadata import version as _version

from ._jacobian import Jacobian
from ._problem import Problem, generate
from ._types import Cancelled, Design, Error, Gradient, InvalidInput, Result, SolveError, Vector

__version__ = _version("oedbench")

__all__ = ["Cancelled", "Design", "Error", "Gradient", "InvalidInput", "Jacobian", "Problem", "Result", "SolveError",
           "Vector", "generate"]
