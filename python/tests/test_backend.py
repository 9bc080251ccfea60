import runpy
import tarfile
from pathlib import Path

import pytest
from packaging.tags import mac_platforms

BACKEND = runpy.run_path(str(Path(__file__).resolve().parents[1] / "backend/wheel_backend.py"))


@pytest.mark.parametrize("says, really, machine", [
    ("10.15.7", (10, 15), "x86_64"), ("10.16", (10, 16), "x86_64"), ("10.16", (14, 5), "x86_64"),
    ("10.16", (12, 1), "arm64"),
    ("11.7.10", (11, 7), "x86_64"), ("15.3", (15, 3), "arm64"), ("26", (26, 0), "arm64"),
])
def test_pip_accepts_the_macos_tag(says, really, machine):
    assert BACKEND["macos_tag"](says, machine) in mac_platforms(really, machine)


def test_the_sdist_has_the_metadata_that_its_standard_asks_for(tmp_path):
    with tarfile.open(tmp_path / BACKEND["build_sdist"](str(tmp_path))) as sdist:
        assert sdist.extractfile(f"{BACKEND['NAME']}/PKG-INFO").readline() == b"Metadata-Version: 2.2\n"
