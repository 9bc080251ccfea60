"""The engine's parallel beam in SciPy, for the solvers that it is compared with."""
import math

import numpy as np
from scipy import sparse


def view(height: int, width: int, angle: float) -> sparse.csr_matrix:
    """The parallel-beam view at an angle in degrees: each ray sums bilinear samples, one pixel apart."""
    diagonal = math.ceil(math.hypot(height, width))
    rays, steps = diagonal + (diagonal - width) % 2, diagonal + (diagonal - height) % 2
    cos, sin = math.cos(math.radians(angle)), math.sin(math.radians(angle))
    if angle % 90 == 0:
        cos, sin = round(cos), round(sin)
    ray, step = np.divmod(np.arange(rays * steps), steps)
    t, u = ray - (rays - 1) / 2, step - (steps - 1) / 2
    column, row = (width - 1) / 2 + t * cos - u * sin, (height - 1) / 2 - t * sin - u * cos
    total = sparse.csr_matrix((rays, height * width))
    for i in np.floor(row), np.floor(row) + 1:
        for j in np.floor(column), np.floor(column) + 1:
            weight = (1 - abs(row - i)) * (1 - abs(column - j))
            keep = (weight > 0) & (i >= 0) & (i < height) & (j >= 0) & (j < width)
            total += sparse.csr_matrix((weight[keep], (ray[keep], (i * width + j)[keep].astype(int))), total.shape)
    return total
