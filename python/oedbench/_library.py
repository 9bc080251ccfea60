"""Calls into the C library: loading it, its errors, its handles, and Ctrl-C."""

import ctypes
import functools
import os
import queue
import sys
import threading
import time
import weakref
from pathlib import Path
from typing import Any, NoReturn, Self

from . import _abi
from ._types import Cancelled, Error, InvalidInput, SolveError


@functools.cache
def load() -> tuple[ctypes.CDLL, int]:
    """Loads the library on first use, so that a process may fork until then."""
    name = "liboedbench" + {"darwin": ".dylib", "win32": ".dll"}.get(sys.platform, ".so")
    loaded = ctypes.CDLL(str(Path(__file__).with_name(name)))
    for function, arguments in _abi.FUNCTIONS.items():
        getattr(loaded, "oed_" + function).argtypes = arguments
    loaded.oed_last_error.restype = ctypes.c_char_p
    return loaded, os.getpid()


def library() -> ctypes.CDLL:
    loaded, process = load()
    if process != os.getpid():
        raise Error("oedbench can't be used after a fork from a process that has used it: "
                    "start processes with multiprocessing.get_context('spawn'), or use threads")
    return loaded


def call(function: str, *arguments: Any) -> None:
    status = getattr(library(), "oed_" + function)(*arguments)
    if status == _abi.BAD_HANDLE:
        raise InvalidInput("this object is closed")
    if status != _abi.OK:
        kinds = {_abi.INVALID: InvalidInput, _abi.FAILED: SolveError, _abi.CANCELLED: Cancelled}
        raise kinds.get(status, Error)(library().oed_last_error().decode(errors="replace"))


class PendingCall:
    """A call that runs on the helper thread."""

    def __init__(self, *arguments: Any) -> None:
        self.arguments = arguments
        self.error: Exception | None = None
        self.dropped = self.started = self.ended = False
        self.running = threading.Lock()
        self.running.acquire()

    def run(self) -> None:
        self.started = True
        try:
            if not self.dropped:
                call(*self.arguments)
        except Exception as error:
            self.error = error
        self.ended = True
        self.running.release()


@functools.cache
def helper() -> "queue.SimpleQueue[PendingCall]":
    calls: queue.SimpleQueue[PendingCall] = queue.SimpleQueue()

    def serve() -> None:
        while True:
            calls.get().run()

    threading.Thread(target=serve, name="oedbench", daemon=True).start()
    return calls


class Handle:
    """A handle that is freed with this object at the latest."""

    def __init__(self) -> None:
        self.value = ctypes.c_uint64()
        self.quick: dict[tuple[str, int], bool] = {}
        self.close = weakref.finalize(self, library().oed_free, self.value)

    def __reduce__(self) -> NoReturn:
        raise TypeError("oedbench's objects live in one process, and can't be pickled or copied; pass the images")

    def cancel(self) -> None:
        library().oed_cancel(self.value)

    def evaluate(self, function: str, views: int, *arguments: Any) -> None:
        """Calls a function whose time goes by the views. If the last such call was quick, Ctrl-C can wait for it."""
        start = time.perf_counter()
        if self.quick.pop((function, views), False):
            call(function, self.value, *arguments)
        else:
            self.call(function, *arguments)
        self.quick[function, views] = time.perf_counter() - start < 0.1

    def call(self, function: str, *arguments: Any) -> None:
        """Python takes signals only on the main thread, and only outside C. So that thread just waits."""
        if threading.current_thread() is not threading.main_thread():
            return call(function, self.value, *arguments)
        library()
        pending = PendingCall(function, self.value, *arguments)
        try:
            helper().put(pending)
            while not pending.running.acquire(timeout=0.2):  # on Windows, a wait without end takes no signal
                pass
        except BaseException:
            pending.dropped = True
            while pending.started and not pending.ended:  # again, as the call may not have begun
                self.cancel()
                pending.running.acquire(timeout=0.01)
            raise
        if pending.error is not None:
            raise pending.error


class Resource:
    """An object that lives in the library."""

    _handle: Handle

    def cancel(self) -> None:
        """Makes the calls that are running on this object, in other threads, raise Cancelled."""
        self._handle.cancel()

    def close(self) -> None:
        """Frees the object's memory now, and not when it is collected."""
        self._handle.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
