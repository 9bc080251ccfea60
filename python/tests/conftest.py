import json
import os
import signal
import subprocess
from pathlib import Path

import numpy as np
import pytest

import oedbench

ROOT = Path(__file__).resolve().parents[2]

# A shell starts background jobs with SIGINT ignored.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def golden():
    return json.loads((ROOT / "testdata/golden.json").read_text())


@pytest.fixture(scope="session")
def images():
    return oedbench.generate("pentagons", count=4, size=16)


@pytest.fixture
def problem(images):
    with oedbench.Problem(images) as p:
        yield p


@pytest.fixture
def command(tmp_path):
    """Runs the command line on a stack, with arrays as files."""
    def run(name, stack, *flags):
        def argument(k, value):
            if not isinstance(value, np.ndarray):
                return value
            np.save(tmp_path / f"{k}.npy", value)
            return tmp_path / f"{k}.npy"
        arguments = [argument(k, value) for k, value in enumerate([stack, *flags])]
        return json.loads(subprocess.check_output([ROOT / "bin/oedbench", name, *arguments, "--json"]))
    return run


@pytest.fixture
def head():
    if "OED_DATA" not in os.environ:
        pytest.skip("set OED_DATA to a folder that holds head/head20.npy")
    return np.load(Path(os.environ["OED_DATA"], "head/head20.npy"))
