"""Drives the risk and its exact gradient from SciPy's L-BFGS-B.

A descent finds the nearest minimum, and the risk has many. `Problem.design` searches among them.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize

import oedbench

# A larger barrier smooths the risk, and `warm` starts each evaluation from the last.
problem = oedbench.Problem(oedbench.generate("pentagons"), barrier=1e-6, warm=True)


def risk_and_gradient(angles: NDArray[np.float64]) -> tuple[float, NDArray[np.float64]]:
    gradient = problem.gradient(angles)
    return gradient.risk, gradient.angles


start = np.array([20.0, 60, 105, 130, 175])
found = minimize(risk_and_gradient, start, jac=True, method="L-BFGS-B", options={"maxfun": 60})
print("angles:", *found.x.round(1))
print(f"risk: {found.fun:.4f}, from {problem.risk(start):.4f}")
