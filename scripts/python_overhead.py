"""Measures what the Python package adds to a 64×64 evaluation, against the bare C function in the same process."""

import argparse
import ctypes
import statistics
import time
from collections.abc import Callable

import numpy as np

import oedbench
from oedbench import _convert, _library


def seconds(call: Callable[[], object]) -> float:
    start = time.perf_counter()
    call()
    return time.perf_counter() - start


def compare(problem: oedbench.Problem, rounds: int) -> tuple[float, float]:
    """Returns the bare call's median time, and the median ratio of pairs of calls that take turns to go first."""
    angles, outputs = np.arange(7.0, 180, 36), [_convert.pointer(np.empty(5)) for _ in range(4)]
    function, arguments = _library.library().oed_gradient, (*_convert.design(angles, None), *outputs)
    handle = ctypes.c_uint64(problem._handle.value.value)
    calls: list[Callable[[], object]] = [lambda: function(handle, *arguments), lambda: problem.gradient(angles)]
    if calls[0]() != 0:
        raise SystemExit("the bare call failed")
    pairs = []
    for k in range(rounds):
        turn = 1 if k % 2 else -1
        pairs.append([seconds(call) for call in calls[::turn]][::turn])
    return statistics.median(bare for bare, _ in pairs), statistics.median(ours / bare for bare, ours in pairs)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("images", nargs="?", help="a .npy stack (default the built-in phantom)")
    path = parser.parse_args().images
    images = oedbench.generate("phantom") if path is None else np.load(path)
    for count, rounds in [(len(images), 400), (1, 1000)]:
        bare, ratio = compare(oedbench.Problem(images[:count]), rounds)
        print(f"{count} of {len(images)} images: a gradient takes {1000 * bare:.1f} ms in C, "
              f"and {100 * (ratio - 1):+.2f} % from Python")


if __name__ == "__main__":
    main()
