#!/bin/sh
# Installs the product as users do, from a wheel and from git, and runs the demo away from the checkout.
# The wheel is built from the working tree; the git install takes the last commit.
set -eu
root=$(cd "$(dirname "$0")/.." && pwd)
uv="$root/.venv/bin/uv"
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
unset PYTHONPATH PYTHONDONTWRITEBYTECODE
cd "$work"

# A new environment with the product's own dependencies, and no extras.
"$root/.venv/bin/python" -m venv env
"$uv" pip install --quiet --python env/bin/python -c "$root/constraints.txt" -r "$root/pyproject.toml"

pip() {
    env/bin/python -m pip --quiet --disable-pip-version-check "$@"
}

check() {
    env/bin/python - "$root" <<'PYTHON'
import sys
from pathlib import Path

import pipeline

root, installed = Path(sys.argv[1]), Path(pipeline.__file__).parent
assert installed.is_relative_to(sys.prefix), f"pipeline was imported from {installed}"
wanted = [path.relative_to(root) for pattern in ("sql/**/*.sql", "dags/*.py") for path in root.glob(pattern)]
missing = [str(name) for name in wanted if not (installed / name).is_file()]
assert wanted and not missing, f"not installed: {missing}"
PYTHON
    env/bin/replenish demo "$1-demo"
    env/bin/python - "$1-demo/published/replenishment.duckdb" <<'PYTHON'
import sys

import duckdb

[(items,)] = duckdb.connect(sys.argv[1], read_only=True).sql("SELECT count(DISTINCT sku) FROM policies").fetchall()
assert items == 500, f"the demo published policies for {items} of its 500 items"
PYTHON
    grep -q 'id="item-table"' "$1-demo/published/report.html" || { echo "The $1 install has no report."; exit 1; }
    echo "The $1 install runs the demo."
}

"$uv" build --quiet --python "$root/.venv/bin/python" --out-dir dist "$root"  # by way of the sdist
pip install dist/*.whl
check wheel

# Only the compiled kernels pass to the second install. Numba compiles again any whose source differs.
package=$(env/bin/python -c 'import pipeline; print(pipeline.__path__[0])')
mkdir kernels
find "$package/__pycache__" -maxdepth 1 -name 'kernels-*' -exec mv {} kernels ';'
pip uninstall --yes replenish
rm -rf "$package"
pip install "git+$(env/bin/python -c 'import pathlib, sys; print(pathlib.Path(sys.argv[1]).as_uri())' "$root")"
mkdir -p "$package/__pycache__"
cp -R kernels/. "$package/__pycache__"
check git
