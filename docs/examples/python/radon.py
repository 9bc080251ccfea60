"""Designs five views, measures a new image at them with scikit-image, and reconstructs it."""

import numpy as np
from skimage.transform import radon

import oedbench

# scikit-image turns an image about the pixel size // 2, which for an odd size is its centre. With circle=True its
# detector is as wide as the image, and its angles are ours.
SIZE = 41
problem = oedbench.Problem(oedbench.generate("pentagons", size=SIZE), rays=SIZE, window=(0, 1))
found = problem.design(views=5, effort=100)
print("angles:", *found.angles.round(1))

image = oedbench.generate("pentagons", count=1, size=SIZE, seed=2)[0]
for name, angles in [("designed", found.angles), ("equispaced", np.arange(0.0, 180, 36))]:
    sinogram = radon(image, theta=angles, circle=True).T  # one row a view
    error = problem.invert(sinogram, angles) - image
    print(f"RMSE from {name} views: {np.sqrt(np.mean(error**2)):.4f}")
