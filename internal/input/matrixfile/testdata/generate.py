"""Writes the fixtures into the current folder."""

import numpy as np
from scipy import io, sparse

a = np.array([[1, 0, 0, 2, 0, 0], [0, 0, 0, 0, 0, 0], [0, -3, 4, 0, 0, 0.5], [6, 0, 0, 0, 7, 0]])
v = np.array([1.0, 0, 3])
s = sparse.csr_matrix(a)
for form in "csr", "csc", "coo", "dia":
    sparse.save_npz(form, s.asformat(form))
sparse.save_npz("bsr", s.tobsr((2, 3)), compressed=False)

# Unsorted, with (0, 0) given as 100, -100 and 1, and a stored zero.
data = [2, 100, -100, 1, 0, 0.5, 4, -3, 7, 6]
rows, cols = [0, 0, 0, 0, 1, 2, 2, 2, 3, 3], [3, 0, 0, 0, 1, 5, 2, 1, 4, 0]
sparse.save_npz("untidy_coo", sparse.coo_matrix((data, (rows, cols)), a.shape))
sparse.save_npz("untidy_csr", sparse.csr_matrix((data, cols, [0, 4, 5, 8, 10]), a.shape))
np.savez_compressed("coords", format="coo", shape=[3], data=[3, 1], coords=[[2, 0]])

np.save("fortran", np.asfortranarray(a, ">f4"))
np.savez_compressed("several", v=v, A=a, cube=np.ones((1, 2, 2)), bad=[[0, 1], [np.nan, 2]], z=v * 1j)
np.savez("one", a)
io.mmwrite("coordinate.mtx", s)
io.mmwrite("array.mtx", a)
fields = {"p": {"A": s, "v": v}, "q": {"v": v}, "z": v * 1j, "none": np.zeros((0, 0)), "w": {"x": v}}
io.savemat("structs.mat", fields, do_compression=True)
