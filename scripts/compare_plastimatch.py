#!/usr/bin/env python3
"""Compares our cone beam with plastimatch's exact ray tracer, which shares none of our code.

With a mesh it compares the views of that part, and times both. With --design it projects copies of the part with
plastimatch, adds noise, and reconstructs them from the design's views and from its baselines'.
With --fdk it times both programs' filtered back projection, on all the cores.
"""
from __future__ import annotations

import argparse
import json
import os
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import numpy.typing as npt

Array = npt.NDArray[np.float64]
BINARY = Path(__file__).resolve().parent.parent / "bin" / "oedbench"


def run(line: str, threads: int = 1) -> tuple[float, bytes]:
    """Returns the seconds and the output. A ~ stands for a space within an argument."""
    start, words = time.perf_counter(), [word.replace("~", " ") for word in line.split()]
    ran = subprocess.run(words, check=True, capture_output=True, env=os.environ | {"OMP_NUM_THREADS": str(threads)})
    return time.perf_counter() - start, ran.stdout


def oedbench(line: str) -> Any:
    return json.loads(run(f"{BINARY} {line} --json")[1])


def write_volume(volume: Array, voxel: float) -> None:
    """Writes volume.mha about the origin. Its y rises with the row, and ours falls."""
    sides = volume.shape[::-1]
    corner = " ".join(str(-voxel * (side - 1) / 2) for side in sides)
    header = (f"ObjectType = Image\nNDims = 3\nBinaryData = True\nOffset = {corner}\n"
              f"ElementSpacing = {voxel} {voxel} {voxel}\nDimSize = {' '.join(map(str, sides))}\n"
              "ElementType = MET_FLOAT\nElementDataFile = LOCAL\n")
    Path("volume.mha").write_bytes(header.encode() + volume[:, ::-1].astype("<f4").tobytes())


def drr(source: float, detector: float, pitch: float, rows: int, cells: int) -> str:
    return (f"plastimatch drr -i exact -P none -t raw --sad {source} --sid {detector} -r {cells}~{rows} "
            f"-z {cells * pitch}~{rows * pitch} -O view -I volume.mha")


def their_views(command: str, angles: list[float], tilts: list[float], shape: tuple[int, int]) -> Array:
    """Its normal points at the source, and its line integrals are in cm."""
    views = []
    for a, b in np.radians([angles, tilts]).T:
        d = np.array([-np.sin(a) * np.cos(b), np.cos(a) * np.cos(b), np.sin(b)])
        up = np.cross([np.cos(a), np.sin(a), 0], d)
        run(f"{command} --nrm={'~'.join(map(str, -d))} --vup={'~'.join(map(str, up))}")
        views.append(10 * np.fromfile("view0000.raw", "<f4").reshape(shape))
    return np.array(views, float)


def compare_views(mesh: Path) -> None:
    """The part is put in the middle of a cube of 128³ voxels, for a detector of 184×184 cells."""
    oedbench(f"generate {mesh} --volume --size 128 --copies 0 --out part.npy")
    part = np.load("part.npy")
    cube = np.pad(part, [((128 - side) // 2, (129 - side) // 2) for side in part.shape]).astype("f4")
    write_volume(cube, 1)
    np.save("1.npy", cube)
    np.save("16.npy", np.array([cube] * 16))
    theirs = drr(512, 1024, 2, 184, 184)
    ours = "--volume --window none --noise 0 --source-axis 512 --source-detector 1024 --rays 184 --rows 184"
    oedbench(f"project 1.npy {ours} --angles 0,33,110,250 --tilts 0,0,25,-40 --out ours.npy")
    exact = their_views(theirs, [0, 33, 110, 250], [0, 0, 25, -40], (184, 184))
    print(f"the views differ by {100 * np.linalg.norm(np.load('ours.npy') - exact) / np.linalg.norm(exact):.2f} %")

    def project(count: int, workers: int, tilt: float, views: int) -> str:
        return (f"{BINARY} project {count}.npy {ours} --angles 1:361:{360 / views} "
                f"--tilts {','.join([str(tilt)] * views)} --workers {workers} --out ours.npy")

    # Each is run for few views and for many, in turns with the others. The difference leaves out its start.
    cases = {"plastimatch": (48, [f"{theirs} -a {views} -N 7.3" for views in (2, 50)])}
    for count, workers, tilt, many in [(1, 1, 0, 480), (1, 1, 20, 480), (16, 1, 0, 48), (16, 1, 20, 48)]:
        lines = [project(count, workers, tilt, views) for views in (2, 2 + many)]
        cases[f"{count} volumes, {workers} workers, tilt {tilt}°"] = (count * many, lines)
    seconds = np.min([[[run(line)[0] for line in lines] for _, lines in cases.values()] for _ in range(3)], axis=0)
    each = (seconds[:, 1] - seconds[:, 0]) / [views for views, _ in cases.values()]
    for name, own in zip(cases, each):
        print(f"{name}: {1000 * own:.2f} ms for a view of a volume, or {each[0] / own:.1f}×")


def compare_fdk(mesh: Path) -> None:
    """Both read plastimatch's 360 views of 256×256 cells, and write 256³ voxels."""
    oedbench(f"generate {mesh} --volume --size 64 --copies 0 --out part.npy")
    write_volume(np.load("part.npy"), 4)
    Path("views").mkdir()
    run("plastimatch drr -t pfm -a 360 -N 1 --sad 1000 --sid 1500 -r 256~256 -z 384~384 -O views/i volume.mha")
    views = [np.frombuffer(path.read_bytes()[-4 * 256**2:], "<f4") for path in sorted(Path("views").glob("*.pfm"))]
    np.save("views.npy", np.reshape(views, (360, 256, 256)))
    lines = ["plastimatch fdk -I views -O theirs.mha -r 256~256~256 -z 256~256~256",
             f"{BINARY} reconstruct views.npy --volume --angles 0:360:1 --size 256 --method fdk "
             "--source-axis 1000 --source-detector 1500 --pitch 1.5 --out ours.nii"]
    theirs, ours = np.min([[run(line, os.cpu_count() or 1)[0] for line in lines] for _ in range(2)], axis=0)
    print(f"plastimatch takes {theirs:.1f} s, and oedbench {ours:.1f} s, or {theirs / ours:.1f}×")


def compare_designs(mesh: Path, plan_path: Path, copies: int) -> None:
    """The data come from fresh copies with voxels of half the size. A cell has an area: it is the mean of 3×3 rays."""
    plan = json.loads(plan_path.read_text())
    settings, voxel = plan["settings"], plan["pixel_size"]
    shape = [plan["images"][side] for side in ("depth", "height", "width")]
    source, detector = settings["source-axis"], settings["source-detector"]
    side = 2 * (3 * max(shape) // 4) + shape[0] % 2  # as in the plan, the middle rows see the slices' centres
    oedbench(f"generate {mesh} --volume --size {2 * max(shape)} --copies {copies} --play 1,1 --seed 99 --out fine.npy")
    command, rng = drr(source, detector, voxel * detector / source / 3, 3 * side, 3 * side), np.random.default_rng(1)

    def scan(angles: list[float], tilts: list[float]) -> Any:
        return their_views(command, angles, tilts, (3 * side, 3 * side)).reshape(-1, side, 3, side, 3).mean((2, 4))

    designs = {"design": plan} | {name: plan["baselines"][name] for name in ("equispaced", "covariance")}
    psnr: dict[str, list[float]] = {name: [] for name in designs}
    for fine in np.load("fine.npy"):
        fine = np.pad(fine, [(0, 2 * wanted - has) for wanted, has in zip(shape, fine.shape)])
        truth = fine.reshape(shape[0], 2, shape[1], 2, shape[2], 2).mean((1, 3, 5))
        write_volume(fine, voxel / 2)
        noise = settings["noise"] * np.sqrt(np.mean(scan([0], [0]) ** 2))
        for name, d in designs.items():
            data = scan(d["angles"], d["tilts"])
            np.save("scan.npy", data + noise * rng.standard_normal(data.shape))
            oedbench(f"reconstruct scan.npy --volume --size {'x'.join(map(str, shape))} --pixel-size {voxel} "
                     f"--source-axis {source} --source-detector {detector} --tv {settings['tv']} --out made.npy "
                     f"--angles {','.join(map(str, d['angles']))} --tilts={','.join(map(str, d['tilts']))}")
            psnr[name].append(-10 * np.log10(np.mean((np.load("made.npy") - truth) ** 2)))
    for name, values in psnr.items():
        print(f"{name}: a PSNR of {np.mean(values):.2f} dB")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("mesh", type=lambda name: Path(name).resolve())
    parser.add_argument("--design", type=lambda name: Path(name).resolve(), help="a design.json for a cone beam")
    parser.add_argument("--copies", type=int, default=4)
    parser.add_argument("--fdk", action="store_true")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        if args.design:
            compare_designs(args.mesh, args.design, args.copies)
        elif args.fdk:
            compare_fdk(args.mesh)
        else:
            compare_views(args.mesh)


if __name__ == "__main__":
    main()
