import gc
import os
import resource
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import oedbench

ANGLES = [20.0, 70.0, 140.0]
ENDLESS = {"views": 3, "effort": 1e12}


def test_ctrl_c_ends_a_search_and_keeps_its_best(problem):
    stages = []

    def interrupt_once(stage, done, risk):
        stages.append(stage)
        if len(stages) == 5:
            os.kill(os.getpid(), signal.SIGINT)

    with pytest.raises(KeyboardInterrupt) as stop:
        problem.design(**ENDLESS, progress=interrupt_once)
    assert len(stop.value.best.angles) == 3 and stages[0] == "rotations"
    assert problem.risk(ANGLES) > 0


def test_ctrl_c_ends_a_loop_of_quick_calls(problem):
    with pytest.raises(KeyboardInterrupt):
        threading.Timer(0.1, os.kill, [os.getpid(), signal.SIGINT]).start()
        for _ in range(100_000):
            problem.risk(ANGLES)


def test_ctrl_c_ends_one_long_evaluation():
    code = """if True:
        import oedbench, os, signal, threading
        problem = oedbench.Problem(oedbench.generate("phantom", count=2000), workers=1)
        threading.Timer(0.3, os.kill, [os.getpid(), signal.SIGINT]).start()
        problem.risk(range(0, 180, 5))"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, timeout=60)
    assert done.returncode == -signal.SIGINT and done.stderr.endswith("KeyboardInterrupt\n")


@pytest.mark.parametrize("stop", ["cancel", "close"])
def test_another_thread_ends_a_search(problem, stop):
    begun = threading.Event()
    with ThreadPoolExecutor() as pool:
        search = pool.submit(problem.design, **ENDLESS, progress=lambda *_: begun.set())
        assert begun.wait(60)
        getattr(problem, stop)()
        assert isinstance(search.exception(60), oedbench.Cancelled)


def test_progress_may_use_the_problem_and_may_raise(images):
    problem = oedbench.Problem(images, warm=True)
    with pytest.raises(ZeroDivisionError) as stop:
        problem.design(**ENDLESS, progress=lambda *_: problem.risk(ANGLES) / 0)
    assert stop.value.best.risk > 0


def test_threads_get_what_one_does(images, problem):
    def risks(alpha):
        return oedbench.Problem(images, alpha=alpha).risk(ANGLES), problem.risk(ANGLES, [alpha] * 3)

    alphas = np.linspace(0.1, 2, 12)
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(risks, alphas)) == list(map(risks, alphas))


def test_a_fork_gets_an_error_and_no_hang(problem):
    problem.risk(ANGLES)
    child = os.fork()
    if child == 0:
        signal.alarm(30)
        try:
            problem.risk(ANGLES)
        except oedbench.Error as error:
            os._exit(0 if "spawn" in str(error) else 1)
        os._exit(1)
    assert os.waitpid(child, 0)[1] == 0


def test_memory_stays_flat_without_close():
    """A cycle holds 600 KiB of images. The collector is off, so nothing may wait for it."""
    def cycles(count):
        for _ in range(count):
            oedbench.Problem(images, operator=operator, rows_per_view=1, constraint="none").gradient([0])
        with open("/proc/self/statm") as statm:
            return int(statm.read().split()[1]) * resource.getpagesize() / 2**20

    images, operator = oedbench.generate("shapes", count=2, size=196), np.ones((1, 196**2))
    gc.disable()
    try:
        early = cycles(100)
        assert cycles(300) < early + 60
    finally:
        gc.enable()
