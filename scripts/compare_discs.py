#!/usr/bin/env python3
"""Prints the table of docs/discs.md: eight measured views of each Helsinki disc, by three ways to choose them.

It needs bin/oedbench, NumPy, Pillow, and OED_DATA with the folder discs.
"""
from __future__ import annotations

import argparse
import json
import os
import subprocess
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

BINARY = Path(__file__).resolve().parent.parent / "bin" / "oedbench"
FAN = "--source-axis 410.66 --source-detector 553.74"
OUTLINE_PIXEL, OUTLINE_SIDE, SIDE, ATTENUATION = 0.148322, 512, 128, 0.051
# How each is designed for, and how it is reconstructed.
METHODS = {"without total variation": ("--alpha 1", "--alpha auto"), "with it": ("--tv 0.3", "--tv auto")}


def oedbench(line: str, *paths: Path) -> Any:
    """Each {} of the line is one of the paths."""
    rest = iter(paths)
    arguments = [str(next(rest)) if word == "{}" else word for word in line.split()]
    return json.loads(subprocess.run([str(BINARY), *arguments, "--json"], check=True, capture_output=True).stdout)


def outline_of(path: Path) -> Any:
    picture = np.asarray(Image.open(path).convert("L"), float) / 255
    return picture.reshape(SIDE, OUTLINE_SIDE // SIDE, SIDE, -1).mean((1, 3))


def errors(disc: Path, flags: str, out: Path) -> dict[tuple[str, str], float]:
    picture, found = disc.with_name(disc.stem + "_recon_fbp_seg.png"), {}
    outline = outline_of(picture)
    for method, (designing, reconstructing) in METHODS.items():
        plan = oedbench(f"design {{}} --views 8 --size 64 --noise 0.01 {FAN} --pixel-size {OUTLINE_PIXEL} "
                        f"{designing} {flags}", picture)
        for name, angles in [("equal steps over 180°", np.arange(8) * 22.5),
                             ("view covariance selection", plan["baselines"]["covariance"]["angles"]),
                             ("`design`", plan["angles"])]:
            oedbench(f"reconstruct {{}} --angles 0:360.5:0.5 --use {','.join(map(str, angles))} {FAN} --pitch 0.2 "
                     f"--size {SIDE} --pixel-size {OUTLINE_PIXEL * OUTLINE_SIDE / SIDE} --hardening 0.25 "
                     f"--bounds 0:{ATTENUATION} {reconstructing} --out {{}}", disc, out)
            found[method, name] = float(np.sqrt(np.mean((np.load(out) / ATTENUATION - outline) ** 2)))
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--flags", default="--copies 20", help="further flags for design")
    args = parser.parse_args()
    discs = sorted(Path(os.environ.get("OED_DATA", "."), "discs").glob("htc2022_*_full.mat"))
    if not discs:
        parser.error("set OED_DATA to a folder that holds discs/htc2022_ta_full.mat and the like")
    with tempfile.TemporaryDirectory() as folder:
        results = [errors(disc, args.flags, Path(folder, "image.npy")) for disc in discs]
    print("| reconstruction | views |", " | ".join(disc.stem.split("_")[1] for disc in discs), "| mean |")
    print("| --- " * (len(discs) + 3) + "|")
    for key in results[0]:
        row = [result[key] for result in results]
        print("|", " | ".join([*key, *(f"{value:.3f}" for value in row), f"{np.mean(row):.4f}"]), "|")


if __name__ == "__main__":
    main()
