#!/usr/bin/python3
"""Time oedbench beside CVXOPT on the same box-constrained reconstructions.

CVXOPT's coneqp gets P and G as functions, and a KKT solver that uses the structure as oedbench does. Both run on
one core, in turns. The exit status is 1 if their risks disagree. Needs Debian's python3-cvxopt, python3-scipy and
python3-threadpoolctl.
"""

import argparse
import json
import math
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import cvxopt
import numpy as np
import numpy.typing as npt
import threadpoolctl
from scipy import sparse
from scipy.linalg import lapack

from parallel_beam import view

Array = npt.NDArray[np.float64]

ALPHA = 0.1
# CVXOPT has no fixed barrier, so both approach the quadratic program itself.
BARRIER = 1e-10
AGREEMENT = 1e-3
FIRST_ANGLE = 7  # as in oedbench bench


def give_openblas_its_best_kernel() -> None:
    """OpenBLAS reads its environment when it is loaded, so a change needs a new process."""
    wanted = {k: v for k, v in os.environ.items() if k not in ("OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE")}
    wanted["OPENBLAS_NUM_THREADS"] = "1"
    if wanted != dict(os.environ):
        os.execve(sys.executable, [sys.executable, *sys.argv], wanted)


def scan(height: int, width: int, angles: list[float]) -> sparse.csr_matrix:
    """M, without the rays that miss the image."""
    m = sparse.vstack([view(height, width, angle) for angle in angles], format="csr")
    return m[np.diff(m.indptr) > 0]


def vector(x: cvxopt.matrix) -> Array:
    """The memory of a CVXOPT vector, without a copy."""
    return np.asarray(x)[:, 0]


def accumulate(y: cvxopt.matrix, alpha: float, value: Array, beta: float) -> None:
    vector(y)[:] = alpha * value + beta * vector(y) if beta else alpha * value


class Reconstructor:
    """Minimises ½‖Mf − d‖² + ½α²‖f‖² subject to Gf ≤ h, with G = [−I; I] and h = [0; 1]."""

    def __init__(self, m: sparse.csr_matrix, tolerance: float) -> None:
        self.m, self.mt, self.n = m, m.T.tocsr(), m.shape[1]
        self.scaled = m.copy()
        self.options = {"show_progress": False, "abstol": tolerance, "reltol": 0.0, "feastol": 1e-7}
        self.iterations = 0

    def p(self, x: cvxopt.matrix, y: cvxopt.matrix, alpha: float = 1.0, beta: float = 0.0) -> None:
        accumulate(y, alpha, self.mt @ (self.m @ vector(x)) + ALPHA**2 * vector(x), beta)

    def g(self, x: cvxopt.matrix, y: cvxopt.matrix, alpha: float = 1.0, beta: float = 0.0, trans: str = "N") -> None:
        v = vector(x)
        accumulate(y, alpha, np.concatenate([-v, v]) if trans == "N" else v[self.n:] - v[:self.n], beta)

    def factor(self, scaling: dict[str, Any]) -> Callable[[cvxopt.matrix, cvxopt.matrix, cvxopt.matrix], None]:
        """H = MᵀM + D has the inverse D⁻¹ − D⁻¹MᵀS⁻¹MD⁻¹, where S = I + MD⁻¹Mᵀ and D is diagonal."""
        n, w = self.n, vector(scaling["di"]).copy()
        inverse = 1 / (ALPHA**2 + w[:n] ** 2 + w[n:] ** 2)
        np.multiply(self.m.data, inverse[self.m.indices], out=self.scaled.data)
        schur = (self.scaled @ self.mt).toarray()
        schur.flat[::len(schur) + 1] += 1
        lower, info = lapack.dpotrf(schur.T, lower=True, overwrite_a=True, clean=False)
        if info != 0:
            raise ArithmeticError("the Schur complement is not positive definite")

        def solve(x: cvxopt.matrix, _: cvxopt.matrix, z: cvxopt.matrix) -> None:
            bz = vector(z)
            pull = w * w * bz
            free = inverse * (vector(x) + pull[n:] - pull[:n])
            step = free - inverse * (self.mt @ lapack.dpotrs(lower, self.m @ free, lower=True)[0])
            vector(x)[:] = step
            bz[:] = w * (np.concatenate([-step, step]) - bz)

        return solve

    def squared_error(self, truth: Array) -> float:
        q = cvxopt.matrix(-(self.mt @ (self.m @ truth)))
        h = cvxopt.matrix(np.repeat([0.0, 1.0], self.n))
        result = cvxopt.solvers.coneqp(self.p, q, self.g, h, kktsolver=self.factor, options=self.options)
        if result["status"] != "optimal":
            sys.exit(f"CVXOPT ended with the status {result['status']!r}")
        self.iterations += result["iterations"]
        return float(np.sum((vector(result["x"]) - truth) ** 2))


def time_dpotrf(order: int) -> float:
    index = np.arange(order)
    matrix = np.asfortranarray(1 / (1 + abs(index[:, None] - index)))
    samples = []
    for _ in range(7):
        a = matrix.copy(order="F")
        start = time.perf_counter()
        lapack.dpotrf(a, lower=True, overwrite_a=True, clean=False)
        samples.append(time.perf_counter() - start)
    return statistics.median(samples)


def oedbench(binary: Path, *arguments: object) -> Any:
    done = subprocess.run([str(binary), *map(str, arguments), "--json"], capture_output=True, text=True)
    if done.returncode != 0:
        print(done.stderr, end="", file=sys.stderr)
        sys.exit(done.returncode)
    return json.loads(done.stdout)


def compare(args: argparse.Namespace, images: Array, path: Path, views: int) -> dict[str, Any]:
    """Times are for one image. Both include building the views; ours also starting a process and reading the file."""
    count, height, width = images.shape
    angles = [FIRST_ANGLE + 180 * j / views for j in range(views)]
    samples: dict[str, list[float]] = {"oedbench": [], "cvxopt": [], "dpotrf": []}
    for _ in range(args.repeats):
        start = time.perf_counter()
        ours = oedbench(args.binary, "risk", path, "--angles", ",".join(map(repr, angles)), "--window", "0:1",
                        "--alpha", ALPHA, "--barrier", BARRIER, "--noise", 0, "--workers", 1)["risk"]
        middle = time.perf_counter()
        solver = Reconstructor(scan(height, width, angles), tolerance=2 * height * width * BARRIER)
        theirs = sum(solver.squared_error(image.ravel()) for image in images) / (2 * count)
        samples["cvxopt"].append((time.perf_counter() - middle) / count)
        samples["oedbench"].append((middle - start) / count)
        samples["dpotrf"].append(time_dpotrf(solver.m.shape[0]))
    return {
        "views": views, "order": solver.m.shape[0], "cvxopt_iterations": solver.iterations / count,
        "seconds": {name: statistics.median(times) for name, times in samples.items()}, "samples": samples,
        "risk": {"oedbench": ours, "cvxopt": theirs},
        "agree": math.isclose(ours, theirs, rel_tol=AGREEMENT, abs_tol=1e-6 * height * width),
    }


def load(args: argparse.Namespace, path: Path) -> Array:
    """The images between 0 and 1. They are also saved at path, so that both sides read the same numbers."""
    if args.images.endswith(".npy"):
        images = np.load(args.images).astype(np.float64)
        if images.ndim != 3 or not np.isfinite(images).all() or np.ptp(images) == 0:
            raise ValueError("need an N×H×W stack of finite values that are not all equal")
        images = (images[:args.count] - images.min()) / np.ptp(images)
    else:
        oedbench(args.binary, "generate", args.images, "--size", args.size, "--count", args.count, "--out", path)
        images = np.load(path).astype(np.float64)
    np.save(path, images)
    return np.asarray(images)


def positive(text: str) -> int:
    if int(text) < 1:
        raise argparse.ArgumentTypeError(f"must be positive, got {text}")
    return int(text)


def positives(text: str) -> list[int]:
    return [positive(part) for part in text.split(",")]


def show(report: dict[str, Any]) -> None:
    count, height, width = report["shape"]
    print(f"{report['images']}: {count}×{height}×{width}. Times are for one image, and a unit is one dpotrf(m).")
    print(f"oedbench's back end: {report['machine']['backend']}. CVXOPT {report['cvxopt']}, with",
          ", ".join(report["openblas"]) or "a BLAS that is not OpenBLAS")
    print("views      m  dpotrf ms  oedbench ms   units  CVXOPT ms   units  speed-up     our risk  CVXOPT's risk")
    for case in report["cases"]:
        unit, ours, theirs = (1e3 * case["seconds"][name] for name in ("dpotrf", "oedbench", "cvxopt"))
        print(f"{case['views']:5} {case['order']:6} {unit:10.3f} {ours:12.1f} {ours / unit:7.1f} {theirs:10.1f}",
              f"{theirs / unit:7.1f} {theirs / ours:8.1f}×",
              f"{case['risk']['oedbench']:12.7g} {case['risk']['cvxopt']:14.7g}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("images", nargs="?", default="phantom", help="a .npy stack or a built-in set (phantom)")
    parser.add_argument("--views", type=positives, default=[5, 10, 20], help="numbers of equispaced views (5,10,20)")
    parser.add_argument("--size", type=positive, default=64, help="side of a built-in set's images (64)")
    parser.add_argument("--count", type=positive, default=20, help="use at most this many images (20)")
    parser.add_argument("--repeats", type=positive, default=3, help="samples of each time (3)")
    parser.add_argument("--binary", type=Path, default=Path(__file__).resolve().parents[1] / "bin" / "oedbench")
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    args = parser.parse_args()
    args.binary = args.binary.resolve()
    if not args.binary.is_file():
        parser.error(f"{args.binary} is missing: run make build, or give --binary")
    give_openblas_its_best_kernel()

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "images.npy"
        try:
            images = load(args, path)
        except (OSError, ValueError, EOFError) as error:
            parser.error(f"{args.images}: {error}")
        cases = [compare(args, images, path, views) for views in args.views]
    libraries = [info for info in threadpoolctl.threadpool_info() if info["internal_api"] == "openblas"]
    report = {
        "images": args.images, "shape": images.shape, "cvxopt": cvxopt.__version__, "cases": cases,
        "machine": oedbench(args.binary, "bench", "kernels", "--filter", "peak", "--time", "1ms")["machine"],
        "openblas": [f"OpenBLAS {i['version']}, {i['architecture']} kernels, {i['num_threads']} thread"
                     for i in libraries],
    }
    if args.json:
        print(json.dumps(report, indent=2))
    else:
        show(report)
    if not all(case["agree"] for case in cases):
        sys.exit(f"the risks differ by more than {AGREEMENT:.1%}")


if __name__ == "__main__":
    main()
