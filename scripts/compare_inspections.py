#!/usr/bin/env python3
"""Locates and inspects CAD parts in radiographs that another program has simulated, and prints how that fares.

That program is radiograph.py, in the folder --reference. It needs NumPy and SciPy.
"""
from __future__ import annotations

import argparse
import importlib
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

BINARY = Path(__file__).resolve().parent.parent / "bin" / "oedbench"
EQUAL_STEPS = [0.0, 45.0, 90.0, 135.0]
VOIDS_IN_PART, NEAR, TRIES = 8, 2.5, 600

Array = NDArray[np.float64]


def run(*arguments: object) -> Any:
    """Returns a command's JSON with its seconds, or its error."""
    start = time.perf_counter()
    done = subprocess.run([BINARY, *map(str, arguments), "--json"], capture_output=True, text=True)
    return {**json.loads(done.stdout or "{}"), "seconds": time.perf_counter() - start, "error": done.stderr}


class Bench:
    """One part at the simulated scanner."""

    def __init__(self, reference: Any, part: Path, folder: Path, seed: int) -> None:
        self.reference, self.scanner, self.rng = reference, reference.Scanner(), np.random.default_rng(seed)
        mesh = reference.read_stl(part)
        self.mesh = np.roll(mesh, 2 - np.ptp(mesh, axis=(0, 1)).argmin(), axis=2)  # lying flat
        self.part, self.scan = folder / "part.stl", folder / "scan.npy"
        reference.write_stl(self.part, self.mesh)

    def measure(self, command: str, voids: Array, pose: Any, angles: list[float]) -> Any:
        made = self.reference.as_made(self.mesh, self.rng)
        np.save(self.scan, self.reference.scan(made, voids, pose, angles, self.scanner, self.rng))
        return run(command, self.part, self.scan, "--angles", ",".join(map(str, angles)), *self.scanner.flags())

    def voids(self, diameter: float) -> Array:
        """Balls in the material, at least 10 mm apart. Thin walls may hold fewer than are wanted, or none."""
        around = 0.8 * diameter * (np.array(list(np.ndindex(3, 3, 3))) - 1)[np.r_[13, 0:27:2]]
        centres: list[Array] = []
        for centre in self.rng.uniform(self.mesh.min((0, 1)), self.mesh.max((0, 1)), (TRIES, 3)):
            is_wanted = len(centres) < VOIDS_IN_PART and all(np.linalg.norm(centre - c) > 10 for c in centres)
            if is_wanted and all(self.reference.is_inside(self.mesh, centre + p) for p in around):
                centres.append(centre)
        return np.column_stack([np.reshape(centres, (-1, 3)), np.full(len(centres), diameter / 2)])

    def found(self, trials: int, diameter: float, pose: Any, angles: list[float]) -> str:
        """How many voids some inspections find. Without a pose, each has a random one."""
        hits = []
        for _ in range(trials):
            voids = self.voids(diameter)
            if len(voids) > 0:
                result = self.measure("inspect", voids, pose or self.reference.random_pose(self.rng), angles)
                hits += [any(np.linalg.norm(v[:3] - d["position"]) < NEAR for d in result["defects"]) for v in voids]
        return f"{sum(hits)} of {len(hits)}"

    def locate(self, trials: int, _: list[float]) -> list[str]:
        errors, seconds, doubtful = [], [], 0
        for _trial in range(trials):
            rotation, shift = self.reference.random_pose(self.rng)
            r = self.measure("locate", np.zeros((0, 4)), (rotation, shift), EQUAL_STEPS)
            off = self.mesh @ (r.get("rotation", 0) - rotation).T + r.get("shift", 0) - shift
            errors.append(np.linalg.norm(off, axis=2).max())
            seconds.append(r["seconds"])
            doubtful += r.get("doubtful", True)
        return [f"{sum(e < 0.2 for e in errors)} of {trials} within 0.2 mm", f"at worst {max(errors):.2f} mm",
                f"{doubtful} doubtful", f"at most {max(seconds):.1f} s"]

    def inspect(self, trials: int, sizes: list[float]) -> list[str]:
        sound = [self.measure("inspect", np.zeros((0, 4)), self.reference.random_pose(self.rng), EQUAL_STEPS)
                 for _ in range(trials)]
        return [*(f"{size} mm: {self.found((trials + 1) // 2, size, None, EQUAL_STEPS)}" for size in sizes),
                f"{sum(bool(r['defects']) for r in sound)} of {trials} false alarms",
                f"{sum(r['outcome'] == 'passed' for r in sound)} passed",
                f"smallest void {np.median([r.get('smallest_void', np.inf) for r in sound]):.2f} mm",
                f"at most {max(r['seconds'] for r in sound):.1f} s"]

    def design(self, trials: int, sizes: list[float]) -> list[str]:
        plan = run("design", self.part, "--inspect", "--defect-size", sizes[0], "--views", 4, "--mount", "auto",
                   "--attenuation", 0.034, "--photons", self.scanner.photons, *self.scanner.flags()[:-2])
        cells, verdict = [], plan["verdict"]["detection"]
        for name, mount, angles in [("design", plan["mount"], plan["angles"]), ("as_given", np.eye(3), EQUAL_STEPS)]:
            found = self.found(trials, sizes[0], (np.array(mount), np.zeros(3)), angles)
            cells.append(f"{name}: {found}, and by the verdict {100 * verdict[name]['found'][1]:.0f} %")
        return [*cells, f"{plan['seconds']:.0f} s"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["locate", "inspect", "design"])
    parser.add_argument("parts", nargs="+", type=Path, help="binary STL files")
    parser.add_argument("--reference", required=True, help="the folder of radiograph.py")
    parser.add_argument("--trials", type=int, default=10, help="scans of each part")
    parser.add_argument("--sizes", type=float, nargs="+", default=[2, 1.5, 1], help="the voids' diameters in mm")
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()
    sys.path.insert(0, args.reference)
    for k, part in enumerate(args.parts):
        with tempfile.TemporaryDirectory() as folder:
            bench = Bench(importlib.import_module("radiograph"), part, Path(folder), 100 * args.seed + k)
            print("|", " | ".join([part.stem, *getattr(bench, args.what)(args.trials, args.sizes)]), "|", flush=True)


if __name__ == "__main__":
    main()
