import pickle

import numpy as np
import pytest
import scipy.sparse

import oedbench
from oedbench import InvalidInput, Problem

ANGLES = [20.0, 70.0, 140.0]
STACK = np.random.default_rng(1).integers(0, 100, (3, 6, 8)).astype(float)
EYE = np.eye(48)


def unaligned(a):
    return np.frombuffer(b"x" + a.tobytes(), float, offset=1).reshape(a.shape)


@pytest.mark.parametrize("convert", [
    lambda a: a.astype(np.uint8), lambda a: a.astype(np.float16), lambda a: a.astype(">f8"), lambda a: a.astype(">i2"),
    lambda a: a.astype(np.longdouble), np.asfortranarray, np.ndarray.tolist, np.ma.masked_invalid, unaligned,
    lambda a: np.repeat(a, 2, axis=-1)[..., ::2], lambda a: a[::-1].copy()[::-1],
])
def test_any_layout_is_converted(convert):
    weights = np.array([1.0, 2, 3])
    want = Problem(STACK).risk(ANGLES, weights)
    assert Problem(convert(STACK)).risk(convert(np.array(ANGLES)), convert(weights)) == want


def test_the_images_are_copied_and_left_alone():
    stack = STACK.copy()
    p = Problem(stack)
    assert (stack == STACK).all()
    stack[:] = 0
    assert p.risk(ANGLES) == Problem(STACK).risk(ANGLES)


def test_images_along_the_last_axis(images, problem):
    last = np.moveaxis(images, 0, -1)
    assert Problem(last, axis="last").risk(ANGLES) == problem.risk(ANGLES)
    assert Problem(last, axis="first").shape == (16, 16, 4)
    with pytest.raises(InvalidInput, match='ambiguous: give --axis last for 4 images of 16×16'):
        Problem(last)


def test_one_constraint_has_a_right_side_for_each_image():
    sums = Problem(STACK, ce=np.ones((1, 48)), ce_rhs=[10, 20, 30]).reconstruct(ANGLES).sum(axis=(1, 2))
    assert np.allclose(sums, [10, 20, 30])


def test_one_image_is_a_stack():
    assert Problem(STACK[0]).shape == Problem(STACK[0], operator=EYE, rows_per_view=1).shape == (1, 6, 8)
    assert Problem(STACK[:1], operator=EYE, rows_per_view=1).shape == (1, 6, 8)


@pytest.mark.parametrize("images, settings, kind, text", [
    (STACK + 0j, {}, TypeError, "not complex128"), ("head.npy", {}, TypeError, "real numbers"),
    (None, {}, TypeError, "not NoneType"), ([[1, 2], [3]], {}, InvalidInput, "not an array"),
    (STACK.ravel(), {}, InvalidInput, r"\(144,\)"), (STACK[..., None], {}, InvalidInput, r"\(3, 6, 8, 1\)"),
    (STACK[:0], {}, InvalidInput, "empty"), (np.full((2, 2), 7), {}, InvalidInput, "every pixel is 7"),
    (np.where(STACK == STACK[0, 1, 2], np.inf, STACK), {"window": (0, 1)}, InvalidInput, r"\+Inf at row 1, column 2"),
    (np.ma.masked_greater(STACK, 50), {}, InvalidInput, "masked"),
    (STACK, {"alpha": 0}, InvalidInput, "alpha must be positive"), (STACK, {"alpha": "auto"}, TypeError, "alpha"),
    (STACK, {"barrier": 0}, InvalidInput, "barrier"), (STACK, {"workers": -1}, InvalidInput, "workers"),
    (STACK, {"rays": 2.5}, InvalidInput, "whole number"), (STACK, {"seed": 2**64}, InvalidInput, "seed"),
    (STACK, {"window": (0, 0)}, InvalidInput, "window"), (STACK, {"window": "0-1"}, InvalidInput, "window"),
    (STACK, {"constraint": "cube"}, InvalidInput, "unknown constraint"), (STACK, {"prior": "tv"}, InvalidInput, "tv"),
    (STACK, {"mask": np.ones((8, 6))}, InvalidInput, "8×6, which is not the shape of the 6×8"),
    (STACK, {"source_axis": 100}, InvalidInput, "both distances"), (STACK, {"memory": 100}, InvalidInput, "memory"),
    (STACK, {"operator": EYE}, InvalidInput, "rows-per-view"), (STACK, {"rows_per_view": 1}, InvalidInput, "operator"),
    (STACK, {"operator": EYE, "angles": range(5)}, InvalidInput, "48 rows"),
    (STACK, {"operator": EYE, "rows_per_view": 1, "rays": 5}, InvalidInput, "built-in scanner"),
    (STACK, {"operator": np.eye(47), "rows_per_view": 1}, InvalidInput, "47×47"),
    (STACK, {"operator": scipy.sparse.eye(48) * 1j, "rows_per_view": 1}, TypeError, "complex"),
    (STACK, {"ce": EYE[:2], "ce_rhs": [1, 2, 3]}, InvalidInput, "must be 1×2"),
    (STACK, {"ci": EYE[:2], "ci_rhs": np.ones((2, 2))}, InvalidInput, "a row for each image"),
    (STACK, {"ci_rhs": [1]}, InvalidInput, "needs --ci"),
])
def test_bad_problems(images, settings, kind, text):
    with pytest.raises(kind, match=text):
        Problem(images, **settings)


@pytest.mark.parametrize("call, text", [
    (lambda p: p.risk([]), "at least one view"), (lambda p: p.risk([np.nan]), "NaN"),
    (lambda p: p.risk([[1, 2]]), r"\(1, 2\)"), (lambda p: p.risk(ANGLES, [1]), "3 angles, but 1 weights"),
    (lambda p: p.gradient(ANGLES, [1, -1, 1]), "negative"), (lambda p: p.design(0), "views"),
    (lambda p: p.design(2, sectors=[1, 2, 3]), "pairs"), (lambda p: p.select(), "either"),
    (lambda p: p.select([], views=1), "needs candidates"), (lambda p: p.select([1, 2], views=3), "2 candidates"),
    (lambda p: p.select(beta=1e9), "try beta from"), (lambda p: p.split(1), "share"),
    (lambda p: p.invert(np.ones((p.rays, 3)), ANGLES), r"needs \(3, "),
    (lambda p: p.linearize(ANGLES).mul([1, 2]), r"needs \(3,\)"), (lambda p: p.jacobian(ANGLES, by="beta"), "by must"),
    (lambda p: p.linearize(ANGLES).mul_trans(np.ones((16, 16, 4))), r"needs \(4, 16, 16\)"),
    (lambda p: (p.close(), p.close(), p.risk(ANGLES)), "closed"), (lambda p: oedbench.generate("cats"), "pentagons"),
])
def test_bad_calls(problem, call, text):
    with pytest.raises(InvalidInput, match=text):
        call(problem)


def test_an_infeasible_problem_gives_no_number():
    with pytest.raises(oedbench.Error, match="image 0: .*feasible"):
        Problem(STACK, constraint="box", ce=np.ones((1, 48)), ce_rhs=[49]).gradient(ANGLES)


def test_a_problem_is_not_pickled(problem):
    with pytest.raises(TypeError, match="one process"):
        pickle.dumps(problem)


def test_converted_arrays_outlive_their_temporaries():
    """Each keyword makes an array of the same size, so a freed one would be overwritten by the next."""
    parts = {"mask": STACK[0], "mean": STACK[1], "lower": -STACK[2], "upper": STACK[2] + 1}
    as_lists = {name: values.tolist() for name, values in parts.items()}
    assert Problem(STACK, **as_lists).risk(ANGLES) == Problem(STACK, **parts).risk(ANGLES)


def test_a_mask_may_be_a_number_or_flat_and_any_flag_is_a_keyword():
    assert Problem(STACK, mask=3, taken=np.empty(0)).risk(ANGLES) == Problem(STACK).risk(ANGLES)
    assert Problem(STACK, mask=STACK[0].ravel()).risk(ANGLES) == Problem(STACK, mask=STACK[0]).risk(ANGLES)
    assert Problem(STACK, size=4, count=2, mask=STACK[0]).shape == (2, 3, 4)
