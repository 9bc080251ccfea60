#!/usr/bin/env bash
# Installs the package in new virtual environments outside the checkout: from the wheel, to run its tests, and from
# the committed tree by a git URL. They take NumPy, SciPy, scikit-image and pytest from the system's Python.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
python=${PYTHON:-python3}
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

install() {
  "$python" -m venv --system-site-packages --without-pip "$1"
  "$1/bin/python" -m pip install --quiet --no-index "$2"
}

install wheel "$("$python" -B "$root/python/backend/wheel_backend.py" built)"
wheel/bin/python -B -m pytest -q -p no:cacheprovider "$root/python/tests" "$@"

install git "git+file://$root"
"$root/bin/oedbench" design "$root/testdata/rectangles.npy" --views 2 --json >want.json
git/bin/python -c 'import json, oedbench, sys
assert oedbench.plan(oedbench.load(sys.argv[1]), views=2).to_dict() == json.load(open("want.json"))' "$root/testdata/rectangles.npy"
