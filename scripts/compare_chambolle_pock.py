#!/usr/bin/env python3
"""Times a reconstruction with total variation, on one core, against Chambolle and Pock's method in SciPy.

Both get one image's simulated views. The other method runs until it is as close to the minimiser as bin/oedbench is.
Its steps are 1/‖K‖, as first published; or the diagonal ones of Pock and Chambolle (2011); or those, tuned by hand.
"""
from __future__ import annotations

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import numpy.typing as npt
from scipy import sparse
from scipy.sparse.linalg import svds

from parallel_beam import view

Array = npt.NDArray[np.float64]
BINARY = Path(__file__).resolve().parent.parent / "bin" / "oedbench"
ALPHA, SMOOTHING = 0.1, 0.01


def iterates(m: sparse.csr_matrix, data: Array, size: int, tv: float, factors: list[float] | None) -> Iterator[Array]:
    """The smoothed term is the norm of (∇x, ε), so its dual has three parts."""
    transposed, by_row, by_column = m.T.tocsr(), m @ np.ones(size * size), m.T @ np.ones(len(data))
    if factors is None:
        ray_step = edge_step = step = 1 / np.sqrt(svds(m, 1, return_singular_vectors=False)[0] ** 2 + 8)
    else:
        ray_step, edge_step = factors[0] / np.maximum(by_row, 1e-9), factors[1] / 2
        step = (1 / (factors[0] * by_column + 4 * factors[1])).reshape(size, size)
    x = np.full((size, size), data @ by_row / (by_row @ by_row))
    ahead, y, q = x, np.zeros(len(data)), np.zeros((3, size, size))
    while True:
        y = (y + ray_step * (m @ ahead.ravel() - data)) / (1 + ray_step)
        q[0, :-1] += edge_step * (ahead[1:] - ahead[:-1])
        q[1, :, :-1] += edge_step * (ahead[:, 1:] - ahead[:, :-1])
        q[2] += edge_step * SMOOTHING
        q /= np.maximum(1, np.sqrt(np.einsum("kij,kij->ij", q, q)) / tv)
        force = (transposed @ y).reshape(size, size) - q[0] - q[1]
        force[1:] += q[0, :-1]
        force[:, 1:] += q[1, :, :-1]
        old, x = x, np.clip((x - step * force) / (1 + step * ALPHA**2), 0, 1)
        ahead = 2 * x - old
        yield x


def oedbench(line: str) -> float:
    start = time.perf_counter()
    subprocess.run([str(BINARY), *line.split()], check=True, capture_output=True)
    return time.perf_counter() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("images", nargs="?", default="phantom", help="as the command's; the first is used")
    parser.add_argument("--size", type=int, default=256)
    parser.add_argument("--views", type=int, default=20)
    parser.add_argument("--tv", type=float, default=0.3)
    parser.add_argument("--tuned", type=float, nargs=2, default=[3, 4], help="the factors of the tuned steps")
    parser.add_argument("--limit", type=float, default=25, help="stop the other method at this multiple of our time")
    args = parser.parse_args()
    if os.environ.get("OPENBLAS_NUM_THREADS") != "1":
        os.execve(sys.executable, [sys.executable, *sys.argv], os.environ | {"OPENBLAS_NUM_THREADS": "1"})

    angles = [3 + 180 * j / args.views for j in range(args.views)]
    common = f"--size {args.size} --angles {','.join(map(str, angles))}"
    with tempfile.TemporaryDirectory() as folder:
        oedbench(f"generate {args.images} --count 1 --size {args.size} --out {folder}/truth.npy")
        oedbench(f"project {folder}/truth.npy {common} --noise 0.01 --out {folder}/scan.npy")
        data = np.load(f"{folder}/scan.npy")
        # The other method has no barrier, so ours gets one that is too low to matter.
        line = f"reconstruct {folder}/scan.npy {common} --tv {args.tv} --tv-smoothing {SMOOTHING} --barrier 1e-15"
        ours = min(oedbench(f"{line} --workers 1 --out {folder}/image.npy") for _ in range(3))
        image = np.load(f"{folder}/image.npy")[0]
    m = sparse.vstack([view(args.size, args.size, angle) for angle in angles]).tocsr()

    minimiser = image
    for count, x in enumerate(iterates(m, data.ravel(), args.size, args.tv, args.tuned)):
        if count % 50 == 0:
            moved, minimiser = np.linalg.norm(x - minimiser), x
            if moved < 1e-10 * np.linalg.norm(x):
                break
    distance = np.linalg.norm(image - minimiser)
    print(f"oedbench: {ours:.2f} s for the whole command, within {distance / np.linalg.norm(minimiser):.1e}")
    for name, factors in [("of 1/‖K‖", None), ("diagonal", [1.0, 1.0]), ("tuned", args.tuned)]:
        start = time.perf_counter()
        for count, x in enumerate(iterates(m, data.ravel(), args.size, args.tv, factors)):
            theirs = time.perf_counter() - start
            if count % 10 == 0 and (np.linalg.norm(x - minimiser) <= distance or theirs > args.limit * ours):
                break
        reached = np.linalg.norm(x - minimiser) / np.linalg.norm(minimiser)
        print(f"steps {name}: {theirs:.1f} s, or {theirs / ours:.1f}×, for {count} iterations to within {reached:.1e}")


if __name__ == "__main__":
    main()
