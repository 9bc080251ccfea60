import json
import subprocess

import numpy as np
import pytest
import scipy.sparse
from numpy.testing import assert_allclose, assert_array_equal

import oedbench
from conftest import ROOT

ANGLES = [20.3, 71.1, 140.7]


@pytest.fixture
def stack(tmp_path):
    path = tmp_path / "stack.npy"
    np.save(path, (900 * oedbench.generate("pentagons", count=12, size=16) - 100).astype(np.int16))
    return path


def test_load_gives_the_stored_values(stack):
    assert_array_equal(oedbench.load(stack), np.load(stack))
    assert oedbench.load(stack, count=3, size=8).shape == (3, 8, 8)
    assert oedbench.load(stack).origin["name"] == str(stack) and (oedbench.load(stack) + 1).origin is None


@pytest.mark.parametrize("name, settings, flags", [
    ("design", {"views": 2}, "--views 2"),
    ("design", {"views": np.int64(3), "effort": 20, "size": 8, "alpha": "auto", "sectors": [(0, 70), (110, 180)],
                "window": (0, 700), "holdout": 0.4, "taken": [5], "mask": "circle", "noise_model": "dose"},
     "--views 3 --effort 20 --size 8 --alpha auto --sectors 0:70,110:180 --window 0:700 --holdout 0.4 --taken 5 "
     "--mask circle --noise-model dose"),
    ("select", {"beta": 0.1, "candidates": range(0, 180, 45), "effort": 20, "holdout": 0},
     "--beta 0.1 --candidates 0,45,90,135 --effort 20 --holdout 0"),
])
def test_a_plan_is_the_commands(stack, command, name, settings, flags):
    want = command(name, stack, *flags.split())
    assert oedbench.plan(oedbench.load(stack), **settings).to_dict() == want
    assert oedbench.plan(stack, **settings).to_dict() == want


def test_a_loaded_built_in_set_stays_one(command):
    found = oedbench.plan(oedbench.load("shapes", size=12), 2, effort=10, size=12)
    assert found.to_dict() == command("design", "shapes", *"--views 2 --effort 10 --size 12".split())


def test_a_plan_is_saved_and_used(stack, tmp_path, command, caplog):
    found = oedbench.plan(np.load(stack), views=3, effort=10, holdout=0)
    assert found.verdict is None and "Angles in degrees" in str(found) and found.notices[0] in caplog.text
    found.save(tmp_path / "plan")
    assert {p.name for p in (tmp_path / "plan").iterdir()} == {"design.json", "angles.csv", "report.html"}
    assert json.loads((tmp_path / "plan/design.json").read_text()) == found.to_dict()
    assert command("risk", stack, "--design", tmp_path / "plan")["risk"] == found.risk
    assert oedbench.risk(stack, design=found).risk == found.risk
    with pytest.raises(oedbench.InvalidInput, match="not a .json file"):
        found.save(stack)


def test_a_stopped_plan_resumes(stack, tmp_path):
    def stop(stage, done, risk):
        if stage == "exchanges":
            raise KeyboardInterrupt

    settings = {"views": 3, "effort": 60, "out": tmp_path / "plan"}
    with pytest.raises(KeyboardInterrupt) as stopped:
        oedbench.plan(stack, progress=stop, **settings)
    assert not stopped.value.best.finished
    resumed = oedbench.plan(stack, resume=True, **settings)
    assert any("Going on" in line for line in resumed.notices)
    assert resumed.to_dict() == oedbench.plan(stack, **settings).to_dict()


def test_arrays_take_the_place_of_files(images, command):
    rows, ramp = np.random.default_rng(1).random((24, 256)), np.linspace(0.1, 1, 256).reshape(16, 16)
    want = command("risk", images, "--operator", rows, "--rows-per-view", "8", "--mask", ramp, "--upper", ramp)
    got = oedbench.risk(images, operator=scipy.sparse.csc_matrix(rows), rows_per_view=8, mask=ramp, upper=ramp)
    assert got.risk == want["risk"] and got.settings["mask"] == "(array)"
    with pytest.raises(oedbench.InvalidInput, match="--operator was an array"):
        oedbench.risk(images, design=got)


def test_reconstruct(golden, tmp_path, command):
    sinogram = np.array(golden["first_sinogram_unweighted"])
    got = oedbench.reconstruct(sinogram, ANGLES, weights=golden["weights"], size=(10, 13), barrier=1e-6,
                               bounds=(0, None))
    assert_allclose(got, golden["cases"][2]["first_reconstruction"], atol=1e-5)

    out = tmp_path / "f.npy"
    want = command("reconstruct", sinogram, *"--angles 20.3,71.1,140.7 --size 12 --alpha auto --out".split(), out)
    got = oedbench.reconstruct(sinogram, ANGLES, size=12, alpha="auto")
    assert got.to_dict() == want | {"out": ""}
    got.save(tmp_path / "g.npy")
    assert_array_equal(np.load(tmp_path / "g.npy"), np.load(out))


@pytest.mark.parametrize("settings", [
    {}, {"views": 0}, {"views": -2}, {"views": 2.5}, {"views": 2, "alpha": -1}, {"views": 2, "alpha": "big"},
    {"views": 2, "barrier": 0}, {"views": 2, "window": "3:1"}, {"views": 2, "constraint": "round"},
    {"views": 2, "criterion": "bayes", "constraint": "box"}, {"views": 2, "holdout": 0.99}, {"views": 2, "count": 99},
    {"views": 2, "memory": "lots"}, {"views": 2, "memory": 9000}, {"views": 2, "source_axis": 9},
    {"views": 2, "mask": "lost.png"}, {"views": 2, "resume": True}, {"views": 2, "noise": float("nan")},
], ids=str)
def test_bad_input_gets_the_commands_message(stack, settings):
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in settings.items()]
    done = subprocess.run([ROOT / "bin/oedbench", "design", stack, *flags], capture_output=True, text=True)
    with pytest.raises(oedbench.InvalidInput) as error:
        oedbench.plan(stack, **settings)
    assert (done.returncode, done.stderr) == (2, f"oedbench: {error.value}\n")


@pytest.mark.parametrize("call, kind, text", [
    (lambda: oedbench.load("lost.npy"), oedbench.InvalidInput, "no such file"),
    (lambda: oedbench.plan("shapes", vews=2), oedbench.InvalidInput, "unknown flag: --vews"),
    (lambda: oedbench.plan("shapes", 2, candidates=[]), oedbench.InvalidInput, "--candidates"),
    (lambda: oedbench.plan("shapes", 2, mask={}), TypeError, "mask"),
    (lambda: oedbench.plan("shapes", 2, mask=np.ones((2, 2, 2))), oedbench.InvalidInput, "a list or a matrix"),
    (lambda: oedbench.plan(np.full((2, 3, 3), np.nan), 2), oedbench.InvalidInput, "image 0 holds NaN"),
    (lambda: oedbench.plan(7, 2), oedbench.InvalidInput, "shape"),
    (lambda: oedbench.reconstruct(np.ones(5), [0], size=4), oedbench.InvalidInput, "views, rays"),
])
def test_bad_jobs(call, kind, text):
    with pytest.raises(kind, match=text):
        call()


def test_the_c_example_is_the_command(stack):
    for images in (stack, stack.with_name("lost.npy")):
        c, command = (subprocess.run(line, capture_output=True, text=True) for line in (
            [ROOT / "lib/plan", images], [ROOT / "bin/oedbench", "design", images, "--views", "2", "--json"]))
        assert (c.returncode, c.stdout) == (command.returncode, command.stdout)
        assert c.returncode == 0 or c.stderr == command.stderr


def test_total_variation_is_the_commands(stack, command):
    want = command("risk", stack, *"--angles 20.3,71.1,140.7 --tv 0.2 --attenuation 0.1 --gradient".split())
    problem = oedbench.Problem(np.load(stack), tv=0.1, attenuation=0.1).with_tv(0.2)
    gradient, jacobian = problem.gradient(ANGLES), problem.linearize(ANGLES)
    assert (gradient.risk, gradient.tv) == (want["risk"], want["gradient_tv"])
    assert_allclose(np.sum(jacobian.mul(tv=1) * jacobian.errors()) / 12, gradient.tv, rtol=1e-5)
    assert_allclose(jacobian.as_operator("tv").rmatvec(jacobian.errors().ravel()) / 12, gradient.tv, rtol=1e-5)


def test_raw_counts_of_a_projected_stack_reconstruct():
    images, angles = oedbench.generate("pentagons", count=3, size=16), np.arange(0, 180, 15)
    scan = oedbench.project(images, angles, noise=0)
    flat = np.full((2, 3, scan.shape[2]), 1000.0)
    found = oedbench.reconstruct(10 + 990 * np.exp(-0.1 * scan), angles, flat=flat, dark=10, size=16, tv="auto")
    assert found.tv > 0
    assert_allclose(found.image, 0.1 * images, atol=0.01)


def test_plan_and_count_views_take_a_mesh(tmp_path):
    path = tmp_path / "wedge.obj"
    path.write_text("v 0 0 0\nv 20 0 0\nv 0 12 0\nv 0 0 9\nf 1 3 2\nf 1 2 4\nf 1 4 3\nf 2 3 4\n")
    settings = dict(size=12, copies=10, alpha=1, effort=10)
    plan = oedbench.plan(path, views=3, **settings)
    assert sorted(plan.order) == list(plan.angles)
    assert plan.to_dict()["images"]["part_size"] == [20, 12, 9]
    assert len(plan.verdict["inspection"]["turns"]) == 4
    assert oedbench.generate(path, size=12, copies=3).shape == (3, 12, 12)
    few, more = oedbench.count_views(path, [1, 5], **settings).rows
    assert more["rmse"] < few["rmse"]


def test_volumes_are_planned_projected_and_reconstructed():
    cone = dict(volume=True, source_axis=100, source_detector=200)
    plan = oedbench.plan("bracket", views=3, size=10, copies=3, alpha=1, effort=6, max_tilt=20, **cone)
    assert plan.vectors.shape == (3, 12) and abs(plan.tilts).max() <= 20
    truth = oedbench.generate("bracket", size=10, copies=0, volume=True)
    views = dict(angles=range(0, 360, 24), tilts=[-20, 0, 20] * 5, **cone)
    scan = oedbench.project(truth, noise=0, window="none", **views)
    made = oedbench.reconstruct(scan, size="x".join(map(str, truth.shape)), tv=0.003, **views)
    assert np.linalg.norm(made.image - truth) < 0.1 * np.linalg.norm(truth)

    score = oedbench.risk(truth, [10, 80], copies=0, alpha=1, mask=np.ones(truth.shape), gradient=True, **cone)
    problem = oedbench.Problem(truth, copies=0, alpha=1, **cone)
    assert score.gradient_tilts.shape == (2,) and problem.risk([10, 80]) == score.risk
    assert problem.reconstruct([10, 80]).shape == (1, *truth.shape)


def test_a_part_is_located_and_inspected(tmp_path):
    angles, cone = [10, 55, 100, 145], {"source_axis": 400, "source_detector": 800, "pitch": 2}
    mount = [[0.8, 0, 0.6], [0, 1, 0], [-0.6, 0, 0.8]]
    scan = oedbench.project("bracket", angles, mount=mount, size=96, attenuation=0.03, photons=1e4, **cone)
    pose = oedbench.locate("bracket", scan, angles, **cone)
    assert_allclose(pose.rotation, mount, atol=5e-3)
    result = oedbench.inspect("bracket", scan, angles, tolerance=0.5, defect_size=10, **cone)
    assert result.outcome == "passed" and list(result.difference.shape) == result.shape
    result.save(tmp_path)
    assert (tmp_path / "defects.csv").exists()
    rest = oedbench.plan("bracket", views=2, mount=pose, taken=angles, size=12, effort=2, copies=2, tv=0.3, **cone)
    assert_allclose(rest.mount, pose.rotation)
