import doctest
import re
import subprocess
import sys

import numpy as np
import pytest
import scipy.sparse
from numpy.testing import assert_allclose, assert_array_equal
from scipy.sparse.linalg import LinearOperator

import oedbench
from conftest import ROOT

ANGLES, WEIGHTS = [20.3, 71.1, 140.7], [1, 0.7, 1.3]
DESIGN = ["--angles", "20.3,71.1,140.7", "--weights", "1,0.7,1.3"]
RAMP = np.linspace(0.1, 1, 256).reshape(16, 16)
ROWS = np.random.default_rng(1).random((24, 256))


def test_golden_values(golden):
    for case in golden["cases"]:
        p = oedbench.Problem(golden["images"], constraint=case["constraint"], barrier=case["barrier"], noise=0,
                             window="none")
        g = p.gradient(golden["angles"], golden["weights"])
        assert_allclose(g.risk, case["risk"], rtol=1e-9)
        assert_allclose(g.angles, case["gradient_angles"], rtol=1e-6)
        assert_allclose(g.weights, case["gradient_weights"], rtol=1e-6)
        assert_allclose(p.reconstruct(ANGLES, WEIGHTS)[0], case["first_reconstruction"], atol=1e-7)
        if "mass" not in case["constraint"]:
            found = p.invert(golden["first_sinogram_unweighted"], ANGLES, WEIGHTS)
            assert_allclose(found, case["first_reconstruction"], atol=1e-5)


def test_python_c_and_the_command_agree(images, problem, command):
    in_c = float(subprocess.check_output([ROOT / "lib/api_test", "risk"]))
    assert problem.risk(ANGLES) == in_c == command("risk", images, *DESIGN[:2])["risk"]


@pytest.mark.parametrize("settings", [
    {"constraint": "nonneg,mass", "alpha": 0.3, "barrier": 1e-5, "noise": 0.02, "noise_model": "dose", "seed": 5},
    {"criterion": "bayes", "sigma": 2, "prior": "gradient"},
    {"prior": "sample", "solver": "dense", "workers": 1, "memory": 2**30},
    {"rays": 30, "pixel_size": 0.5, "pitch": 0.9, "offset": 1, "source_axis": 40, "source_detector": 70},
    {"mask": 3 * RAMP, "mean": RAMP / 2, "taken": 100, "prior": np.diag(RAMP.ravel())},
    {"ce": ROWS[:2], "ci": ROWS[2:5], "ci_rhs": np.full((4, 3), 30.0)},
], ids=lambda settings: ",".join(settings))
def test_keywords_are_the_flags(images, command, settings):
    flags = [part for name, value in settings.items()
             for part in ("--" + name.replace("_", "-"), value if isinstance(value, np.ndarray) else str(value))]
    stack = (1000 * images - 200).astype(np.int16)
    want = command("risk", stack, *DESIGN, "--gradient", *flags)
    got = oedbench.Problem(stack, **settings).gradient(ANGLES, WEIGHTS)
    assert_allclose([got.risk, got.alpha, *got.angles, *got.weights],
                    [want["risk"], want["gradient_alpha"], *want["gradient_angles"], *want["gradient_weights"]],
                    rtol=1e-12)


def test_window_and_bounds(images):
    windowed = oedbench.Problem(100 * images, window=(0, 50), lower=0, upper=np.ones((16, 16)))
    assert windowed.window == (0, 50)
    assert_allclose(windowed.risk(ANGLES), oedbench.Problem(np.minimum(2 * images, 1)).risk(ANGLES), rtol=1e-9)


def same_search(got, want):
    for ours, theirs in [(got, want), (got.equispaced, want["baselines"]["equispaced"]),
                         (got.golden_angle, want["baselines"]["golden_angle"])]:
        assert (list(ours.angles), list(ours.weights)) == (theirs["angles"], theirs["weights"])
        assert (ours.alpha, ours.risk) == (theirs["alpha"], theirs["risk"])
    assert (got.objective, got.evaluations) == (want.get("objective"), want["evaluations"])


def test_searches_are_the_commands(images, problem, command):
    same_search(problem.design(2, effort=20, sectors=(10, 120), ordered=True, tune_alpha=True),
                command("design", images, *"--views 2 --effort 20 --sectors 10:120 --ordered --alpha auto".split()))
    same_search(problem.select(beta=0.1, effort=20, refit="none"),
                command("select", images, *"--beta 0.1 --effort 20 --refit none".split()))
    same_search(problem.select(range(0, 180, 30), views=2, binary=True),
                command("select", images, *"--candidates 0:180:30 --views 2 --binary".split()))


def test_a_tuned_alpha_can_be_scored(problem):
    found = problem.design(2, effort=10, tune_alpha=True)
    assert problem.with_alpha(found.alpha).risk(found.angles) == found.risk < problem.risk(found.angles)


def test_designs_views_for_the_head(head, command):
    training, held_out = oedbench.Problem(head).split()
    found, want = training.design(4, effort=12), command("design", head, "--views", "4", "--effort", "12")
    same_search(found, want)
    assert (held_out.risk(found.angles), list(held_out.indices)) == (want["holdout_risk"], want["holdout_images"])
    assert found.risk < found.equispaced.risk and training.shape == (16, 64, 64)


@pytest.mark.parametrize("form", [np.asarray, scipy.sparse.csr_matrix, scipy.sparse.csc_array, scipy.sparse.coo_matrix])
def test_operator_against_dense_algebra(images, form):
    a, flat = np.where(ROWS > 0.7, ROWS, 0), images.reshape(4, -1)
    p = oedbench.Problem(flat, operator=form(a), angles=[5, 6, 7], constraint="none", noise=0, window="none")
    m = np.vstack([2 * a[:8], a[16:]])
    want = np.linalg.solve(m.T @ m + 0.01 * np.eye(256), m.T @ m @ flat.T).T
    assert_allclose(p.reconstruct([5, 7], [2, 1]), want, atol=1e-8)
    assert p.gradient([5, 7]).angles.size == 0 and p.jacobian([5, 7]).shape == (1024, 2)
    assert set(p.select(views=2).angles) < {5, 6, 7}


def test_unsorted_and_duplicate_entries_add_up():
    messy = scipy.sparse.csr_matrix(([2, 100, -100, 1], [1, 0, 0, 0], [0, 4]), shape=(1, 2))
    risks = [oedbench.Problem([0.2, 0.9], operator=a, rows_per_view=1).risk([0]) for a in (messy, [[1, 2]])]
    assert risks[0] == risks[1]
    assert_array_equal(messy.indices, [1, 0, 0, 0])


def test_jacobian_against_finite_differences(images):
    def reconstruct(x):
        return oedbench.Problem(images, barrier=1e-5, alpha=x[6]).reconstruct(x[:3], x[3:6]).ravel()

    p, rng = oedbench.Problem(images, barrier=1e-5), np.random.default_rng(2)
    j = p.jacobian(ANGLES, WEIGHTS, by=["angles", "weights", "alpha"])
    x, v, w = np.array([*ANGLES, *WEIGHTS, 0.1]), rng.normal(size=7), rng.normal(size=1024)
    assert isinstance(j, LinearOperator)
    assert_allclose(j @ v, (reconstruct(x + 1e-6 * v) - reconstruct(x - 1e-6 * v)) / 2e-6, atol=1e-4)
    assert_allclose(w @ (j @ v), v @ (j.T @ w), rtol=1e-8)
    assert_array_equal(p.jacobian(ANGLES, WEIGHTS) @ np.eye(6), j @ np.eye(7, 6))

    linear = p.linearize(ANGLES, WEIGHTS)
    assert_allclose(linear.mul_trans(linear.errors() / 4).angles, p.gradient(ANGLES, WEIGHTS).angles, rtol=1e-6)


def test_warm_changes_little(images, problem):
    warm = oedbench.Problem(images, warm=True)
    risks = [(warm.risk(np.add(ANGLES, turn)), problem.risk(np.add(ANGLES, turn))) for turn in (0, 0.1, 0.2)]
    assert_allclose(*zip(*risks), rtol=1e-7)


@pytest.mark.parametrize("name", ["rectangles", "pentagons", "shapes", "phantom"])
def test_generate_is_the_commands(name, tmp_path):
    subprocess.check_output([ROOT / "bin/oedbench", "generate", name, "--out", tmp_path / "set.npy"])
    assert_array_equal(oedbench.generate(name), np.load(tmp_path / "set.npy"))


def output(*arguments):
    return subprocess.check_output([sys.executable, *arguments], text=True)


def test_the_example_that_minimises():
    end, start = re.search(r"risk: (.*), from (.*)", output(ROOT / "docs/examples/python/minimize.py")).groups()
    assert float(end) < float(start) / 2


def test_the_example_with_scikit_image():
    pytest.importorskip("skimage")
    designed, equispaced = map(float, re.findall(r"views: (\S+)", output(ROOT / "docs/examples/python/radon.py")))
    assert designed < equispaced / 3


def test_the_manual_and_that_numpy_is_enough():
    assert doctest.testmod(oedbench) == (0, 3)
    code = re.search(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text(), re.S)[1]
    assert "27." in output("-c", "import sys; sys.modules['scipy'] = None\n" + code)
