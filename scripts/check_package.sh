#!/bin/sh
# Installs the product as users do, from a wheel and from git, and runs the demo away from the checkout.
# The wheel is built from the working tree; the git install takes the last commit.
set -eu
root=$(cd "$(dirname "$0")/.." && pwd)
uv="$root/.venv/bin/uv"
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
unset PYTHONPATH
cd "$work"

# A new environment with the product's own dependencies, and no extras.
environment() {
    "$root/.venv/bin/python" -m venv "$1"
    "$uv" pip install --quiet --python "$1/bin/python" -c "$root/constraints.txt" -r "$root/pyproject.toml"
}

check() {
    "$1/bin/python" - "$root" <<'PYTHON'
import sys
from pathlib import Path

import pipeline

root, installed = Path(sys.argv[1]), Path(pipeline.__file__).parent
assert installed.is_relative_to(sys.prefix), f"pipeline was imported from {installed}"
wanted = [path.relative_to(root) for pattern in ("sql/**/*.sql", "dags/*.py") for path in root.glob(pattern)]
missing = [str(name) for name in wanted if not (installed / name).is_file()]
assert wanted and not missing, f"not installed: {missing}"
PYTHON
    "$1/bin/replenish" demo "$1-demo"
    "$1/bin/python" - "$1-demo/published/replenishment.duckdb" <<'PYTHON'
import sys

import duckdb

[(items,)] = duckdb.connect(sys.argv[1], read_only=True).sql("SELECT count(DISTINCT sku) FROM policies").fetchall()
assert items == 500, f"the demo published policies for {items} of its 500 items"
PYTHON
    echo "The $1 install runs the demo."
}

"$uv" build --quiet --python "$root/.venv/bin/python" --out-dir dist "$root"  # by way of the sdist
environment wheel
wheel/bin/python -m pip install --quiet --disable-pip-version-check dist/*.whl
check wheel &  # each install compiles its kernels afresh, so they take a core each
wheel_check=$!

environment git
git/bin/python -m pip install --quiet --disable-pip-version-check "git+$("$root/.venv/bin/python" -c \
    'import pathlib, sys; print(pathlib.Path(sys.argv[1]).as_uri())' "$root")"
check git
wait $wheel_check
