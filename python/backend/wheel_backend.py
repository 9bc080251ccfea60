"""The build back end (PEP 517). A wheel is one `go build` and a zip file, so pip has nothing to download for it."""

import base64
import hashlib
import io
import os
import platform
import shutil
import subprocess
import sys
import sysconfig
import tarfile
import tempfile
import tomllib
import zipfile
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[2]
VERSION = (ROOT / "internal/version/VERSION").read_text().strip()
NAME = f"oedbench-{VERSION}"
SOURCES = ["LICENSE", "README.md", "pyproject.toml", "go.mod", "go.sum", "docs/python.md", "python/oedbench",
           "python/backend", "cmd/liboedbench", "engine", "sparsekkt", "internal", "scripts/dist"]


def build_wheel(wheel_directory: str, config_settings: Any = None, metadata_directory: str | None = None) -> str:
    tag, info = f"py3-none-{platform_tag()}", f"{NAME}.dist-info"
    files = {f"oedbench/{path.name}": path.read_bytes() for path in files_in("python/oedbench")}
    with tempfile.TemporaryDirectory() as folder:
        library = Path(folder, "liboedbench" + {"darwin": ".dylib", "win32": ".dll"}.get(sys.platform, ".so"))
        go("build", "-trimpath", "-buildvcs=false", "-buildmode=c-shared", "-o", str(library), "./cmd/liboedbench")
        files[f"oedbench/{library.name}"] = library.read_bytes()
    files["oedbench/oedbench.h"] = (ROOT / "cmd/liboedbench/oedbench.h").read_bytes()
    files[f"{info}/licenses/LICENSE"] = (ROOT / "LICENSE").read_bytes()
    files[f"{info}/licenses/NOTICES"] = go("run", "./scripts/dist", "-notices", "./cmd/liboedbench")
    files[f"{info}/METADATA"] = metadata()
    files[f"{info}/WHEEL"] = f"Wheel-Version: 1.0\nGenerator: oedbench\nRoot-Is-Purelib: false\nTag: {tag}\n".encode()
    record = [f"{name},sha256={digest(data)},{len(data)}\n" for name, data in files.items()]
    files[f"{info}/RECORD"] = "".join([*record, f"{info}/RECORD,,\n"]).encode()

    wheel = io.BytesIO()
    with zipfile.ZipFile(wheel, "w") as archive:
        for name, data in files.items():
            entry = zipfile.ZipInfo(name)
            entry.external_attr = 0o100644 << 16
            archive.writestr(entry, data, zipfile.ZIP_DEFLATED)
    return save(wheel_directory, f"{NAME}-{tag}.whl", wheel)


def build_sdist(sdist_directory: str, config_settings: Any = None) -> str:
    files = {path.relative_to(ROOT).as_posix(): path.read_bytes() for source in SOURCES for path in files_in(source)}
    files["PKG-INFO"] = metadata()
    sdist = io.BytesIO()
    with tarfile.open(fileobj=sdist, mode="w:gz") as archive:
        for name, data in files.items():
            entry = tarfile.TarInfo(f"{NAME}/{name}")
            entry.size = len(data)
            archive.addfile(entry, io.BytesIO(data))
    return save(sdist_directory, f"{NAME}.tar.gz", sdist)


def go(*arguments: str) -> bytes:
    if shutil.which("go") is None:
        sys.exit("building oedbench needs Go and a C compiler, and there is no go on the PATH")
    done = subprocess.run(["go", *arguments], cwd=ROOT, env={**os.environ, "CGO_ENABLED": "1"}, stdout=subprocess.PIPE)
    if done.returncode != 0:
        sys.exit(f"go {arguments[0]} failed; building oedbench needs Go and a C compiler")
    return done.stdout


def files_in(source: str) -> list[Path]:
    paths = [ROOT / source, *sorted((ROOT / source).rglob("*"))]
    return [path for path in paths if path.is_file() and "__pycache__" not in path.parts]


def platform_tag() -> str:
    if sys.platform == "darwin":  # Python's own tag may promise two processors
        return macos_tag(platform.mac_ver()[0], platform.machine())
    return sysconfig.get_platform().replace("-", "_").replace(".", "_")


def macos_tag(release: str, machine: str) -> str:
    major, minor = (int(part) for part in f"{release}.0".split(".")[:2])
    # macOS 11 and later tell a Python that was built for an older one that they are 10.16. An older pip believes
    # that, and a newer one still takes 10_16 for Intel. No tag for Apple's own processors is below 11.
    if machine == "arm64":
        major = max(major, 11)
    return f"macosx_{major}_{minor if major == 10 else 0}_{machine}"


def metadata() -> bytes:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    lines = ["Metadata-Version: 2.2", f"Name: {project['name']}", f"Version: {VERSION}",
             f"Summary: {project['description']}", f"License: {project['license']}",
             f"Requires-Python: {project['requires-python']}", "Description-Content-Type: text/markdown"]
    lines += [f"Requires-Dist: {need}" for need in project["dependencies"]]
    for extra, needs in project["optional-dependencies"].items():
        lines += [f"Provides-Extra: {extra}", *(f'Requires-Dist: {need}; extra == "{extra}"' for need in needs)]
    return "\n".join([*lines, "", ""]).encode() + (ROOT / str(project["readme"])).read_bytes()


def digest(data: bytes) -> str:
    return base64.urlsafe_b64encode(hashlib.sha256(data).digest()).rstrip(b"=").decode()


def save(folder: str, name: str, content: io.BytesIO) -> str:
    unfinished = Path(folder, name + ".part")
    unfinished.parent.mkdir(parents=True, exist_ok=True)
    unfinished.write_bytes(content.getvalue())
    unfinished.replace(Path(folder, name))
    return name


if __name__ == "__main__":
    print(Path(sys.argv[1], build_wheel(sys.argv[1])))
