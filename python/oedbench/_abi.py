"""What the package uses of oedbench.h, as ctypes sees it. Each list of fields is in the header's order."""

from ctypes import CFUNCTYPE, POINTER, Structure, c_char_p, c_double, c_int, c_int64, c_size_t, c_uint64, c_void_p
from typing import Any

OK, INVALID, BAD_HANDLE, FAILED, CANCELLED = range(5)

Doubles = POINTER(c_double)
Progress = CFUNCTYPE(c_int, c_void_p, c_char_p, c_double, c_double)


def fields(*groups: tuple[Any, str]) -> list[tuple[str, Any]]:
    return [(name, kind) for kind, names in groups for name in names.split()]


class Csr(Structure):
    _fields_ = fields((c_size_t, "rows columns entries"), (POINTER(c_int64), "indptr indices"), (Doubles, "data"))


class Info(Structure):
    _fields_ = fields(
        (c_size_t, "size count height width rays"), (c_double * 2, "window"), (c_size_t, "candidates"))


class Search(Structure):
    _fields_ = fields(
        (c_size_t, "size views"), (c_double, "effort"), (Doubles, "sectors"), (c_size_t, "sector_count"),
        (Progress, "progress"), (c_void_p, "user"), (c_int, "ordered tune_alpha"), (Doubles, "candidates"),
        (c_size_t, "candidate_count"), (c_double, "beta"), (c_int, "binary"), (c_char_p, "method refit"))


class Outcome(Structure):
    _fields_ = fields((Doubles, "angles weights"), (c_size_t, "views"), (c_double, "alpha risk"))


class Result(Structure):
    _fields_ = fields(
        (c_size_t, "size capacity"), (Outcome, "best equispaced golden_angle"), (c_double, "objective"),
        (c_size_t, "evaluations"))


class NamedArray(Structure):
    _fields_ = fields(
        (c_char_p, "name"), (c_size_t, "dimensions"), (POINTER(c_size_t), "shape"), (Doubles, "values"),
        (POINTER(Csr), "matrix"))


NewHandle = POINTER(c_uint64)
DESIGN: list[Any] = [c_uint64, c_size_t, Doubles, Doubles]
BUFFER: list[Any] = [Doubles, c_size_t]

# The arguments of the functions that return a status.
FUNCTIONS: dict[str, list[Any]] = {
    "cancel": [c_uint64],
    "free": [c_uint64],
    "split": [c_uint64, c_double, NewHandle, NewHandle],
    "with_alpha": [c_uint64, c_double, NewHandle],
    "with_tv": [c_uint64, c_double, NewHandle],
    "describe": [c_uint64, POINTER(Info)],
    "indices": [c_uint64, POINTER(c_size_t), c_size_t],
    "risk": [*DESIGN, Doubles],
    "gradient_tv": [*DESIGN, Doubles, Doubles, Doubles, Doubles, Doubles],
    "reconstruct": [*DESIGN, *BUFFER],
    "invert": [*DESIGN, *BUFFER, *BUFFER],
    "linearize": [*DESIGN, NewHandle],
    "jacobian_errors": [c_uint64, *BUFFER],
    "jacobian_mul_tv": [c_uint64, Doubles, Doubles, c_double, c_double, *BUFFER],
    "jacobian_mul_trans_tv": [c_uint64, *BUFFER, Doubles, Doubles, Doubles, Doubles],
    "design": [c_uint64, POINTER(Search), POINTER(Result)],
    "select": [c_uint64, POINTER(Search), POINTER(Result)],
    "job_create": [c_char_p, c_char_p, c_char_p, POINTER(NamedArray), c_size_t, NewHandle],
    "job_run": [c_uint64, Progress, c_void_p],
    "job_text": [c_uint64, c_char_p, c_char_p, c_size_t, POINTER(c_size_t)],
    "job_values": [c_uint64, *BUFFER],
    "job_problem": [c_uint64, c_int, NewHandle],
    "job_save": [c_uint64, c_char_p],
}
