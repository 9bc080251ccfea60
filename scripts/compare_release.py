#!/usr/bin/env python3
"""Times whole commands of bin/oedbench and of a release, in turns, on head slices, and compares their answers.

It builds the release from the git history. It needs NumPy.
"""
from __future__ import annotations

import argparse
import json
import re
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

ROOT = Path(__file__).resolve().parent.parent
SMOOTH = "--barrier 1e-6 --noise 0"


@dataclass(frozen=True)
class Case:
    name: str
    command: str
    flags: str


def cases() -> list[Case]:
    listed = []
    for kind, accuracy in [("smooth", SMOOTH), ("default", "")]:
        for size, count, views in [(64, 64, 5), (64, 64, 10), (64, 32, 20), (256, 16, 20), (64, 1, 5), (64, 1, 20)]:
            flags = f"--size {size} --count {count} --angles 0:180:{180 / views:g} --gradient {accuracy}"
            listed.append(Case(f"risk/{kind}/size={size}/images={count}/views={views}", "risk", flags))
    for command, size, views in [("design", 64, 8), ("select", 64, 8), ("design", 128, 12)]:
        listed.append(Case(f"{command}/size={size}/images=16/views={views}", command,
                           f"--size {size} --count 16 --views {views}"))
    return listed


def build_release(commit: str, folder: Path) -> Path:
    source = folder / "release"
    source.mkdir()
    archive = subprocess.run(["git", "-C", str(ROOT), "archive", commit], check=True, capture_output=True)
    subprocess.run(["tar", "-x", "-C", str(source)], input=archive.stdout, check=True)
    subprocess.run(["make", "-s", "-C", str(source), "build"], check=True)
    return source / "bin" / "oedbench"


def write_slices(head: Path, folder: Path) -> Path:
    """Saves the slices, and then their three mirror images."""
    slices = np.load(head)
    path = folder / "slices.npy"
    np.save(path, np.concatenate([slices, slices[:, ::-1], slices[:, :, ::-1], slices[:, ::-1, ::-1]]))
    return path


def run(program: Path, arguments: list[str]) -> tuple[float, dict[str, Any]]:
    start = time.perf_counter()
    done = subprocess.run([str(program), *arguments, "--json"], capture_output=True, text=True)
    if done.returncode != 0:
        sys.exit(f"{program} {' '.join(arguments)}: {done.stderr}")
    return time.perf_counter() - start, json.loads(done.stdout)


def differences(old: dict[str, Any], new: dict[str, Any]) -> str:
    if "gradient_angles" not in old:
        return ", ".join(f"{key} {100 * (new[key] / old[key] - 1):+.2f} %" for key in ["risk", "holdout_risk"])
    distances = [np.abs(np.subtract(new[key], old[key])).max() / np.abs(old[key]).max()
                 for key in ["risk", "gradient_angles", "gradient_weights"]]
    return f"risk {distances[0]:.0e}, gradient {max(distances[1:]):.0e}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("head", type=Path, help="a .npy stack of at least 16 slices, such as head20.npy")
    parser.add_argument("--release", default="6c6bfde", help="its commit (default: that of 1.0.0)")
    parser.add_argument("--filter", default="^risk", help="a pattern for the cases' names (default: %(default)s)")
    parser.add_argument("--repeats", type=int, default=3, help="turns of a case, within a minute (default: 3)")
    parser.add_argument("--workers", default="1")
    parser.add_argument("--kernels", default="auto")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        release, slices = build_release(options.release, Path(name)), write_slices(options.head, Path(name))
        for case in cases():
            if not re.search(options.filter, case.name):
                continue
            arguments = [case.command, str(slices), *case.flags.split(),
                         "--workers", options.workers, "--kernels", options.kernels]
            turns: list[tuple[float, float]] = []
            while not turns or len(turns) < options.repeats and sum(a + b for a, b in turns) < 60:
                old_time, old = run(release, arguments)
                new_time, new = run(ROOT / "bin" / "oedbench", arguments)
                turns.append((old_time, new_time))
            old_time, new_time = (statistics.median(times) for times in zip(*turns))
            ratio = statistics.median(a / b for a, b in turns)
            print(f"{case.name:44} {old_time:8.3f} s {new_time:7.3f} s {ratio:6.1f}×  {differences(old, new)}",
                  flush=True)


if __name__ == "__main__":
    main()
