"""Writes the .mat fixtures into the current folder."""

import numpy as np
from scipy import io, sparse

a = np.array([[1, 0, 3], [0, 5, 6]])
types = "f8 f4 i1 u1 i2 u2 i4 u4 i8 u8".split()
variables = {t: (a if t[0] == "u" else -a).astype(t) for t in types} | {
    "cell": np.array([1, "x"], dtype=object),
    "text": "words",
    "z": a * 1j,
    "zsparse": sparse.csc_matrix(a * 1j),
    "records": np.zeros(2, dtype=[("x", "f8")]),
    "logical": a > 0,
    "sparse": sparse.csc_matrix(a / 2),
    "mask": sparse.csc_matrix(a > 0),
    "cube": np.arange(8.0).reshape(2, 2, 2, order="F"),
    "none": np.zeros((0, 0)),
    "bounds": np.array([[0, 1], [-np.inf, 2]]),
    "s": {"note": "x", "inner": {"a": a}, "n": np.uint8(7)},
}
io.savemat("plain.mat", variables)
io.savemat("compressed.mat", variables, do_compression=True)
io.savemat("v4.mat", {"a": a / 2}, format="4")
