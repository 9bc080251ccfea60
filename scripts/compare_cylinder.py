#!/usr/bin/env python3
"""Plans views for the measured cylinder from its own full scan, cuts them from the data, and compares with equal steps.

The errors are from the filtered back projection of all the views, within the cylinder. It needs NumPy.
"""
from __future__ import annotations

import argparse
import json
import subprocess
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

BINARY = Path(__file__).resolve().parent.parent / "bin" / "oedbench"
SCANNER = ["--source-axis", "308.7", "--source-detector", "457.7", "--reverse"]
DETECTOR = ["--pitch", "1.1108", "--flat", "auto", "--roll", "89.15", "--axis-cell", "58.17", "--size", "58"]
INSIDE = np.s_[6:52, 10:48, 10:48]


def run(*arguments: object) -> Any:
    return json.loads(subprocess.run([BINARY, *map(str, arguments), "--json"], check=True, capture_output=True).stdout)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scan", type=Path, help="cylinder.npz")
    scan = [parser.parse_args().scan, *SCANNER, *DETECTOR]
    print("| views | error of the plan | of equal steps, at four turns |\n| --- | --- | --- |")
    with tempfile.TemporaryDirectory() as name:
        image, part = Path(name) / "image.npy", Path(name) / "part.npy"
        pixel = run("reconstruct", *scan, "--out", image)["pixel_size"]
        truth = np.load(image)[INSIDE]
        np.save(part, truth)

        def error(angles: Any) -> float:
            run("reconstruct", *scan, "--tv", "auto", "--use", ",".join(map(str, angles)), "--out", image)
            return float(100 * np.linalg.norm(np.load(image)[INSIDE] - truth) / np.linalg.norm(truth))

        for views in (12, 24):
            plan = run("design", part, "--volume", "--views", views, "--pixel-size", pixel, *SCANNER, "--tv", 0.1,
                       "--noise", 0.05, "--window", "0:0.05", "--copies", 10, "--defects", 0, "--order=false")
            steps = [error(np.linspace(0, 180, views, endpoint=False) + turn * 45 / views) for turn in range(4)]
            print(f"| {views} | {error(plan['angles']):.1f} % | {min(steps):.1f} to {max(steps):.1f} % |", flush=True)


if __name__ == "__main__":
    main()
