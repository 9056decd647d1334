#!/bin/sh
# Installs the product as users do, from a wheel and from git, and uses each away from the checkout.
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

has_report() {
    grep -q 'id="item-table"' demo/published/report.html || { echo "The $1 install has no report."; exit 1; }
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
    env/bin/python "$root/scripts/lend_kernels.py"
}

"$uv" build --quiet --python "$root/.venv/bin/python" --out-dir dist "$root"  # by way of the sdist
pip install dist/*.whl
check
env/bin/replenish demo demo
as_of=$(env/bin/python - <<'PYTHON'
import duckdb

query = "SELECT count(DISTINCT sku), max(as_of) FROM policies"
[(items, as_of)] = duckdb.connect("demo/published/replenishment.duckdb", read_only=True).sql(query).fetchall()
assert items == 500, f"the demo published policies for {items} of its 500 items"
print(as_of)
PYTHON
)
has_report wheel
echo "The wheel install runs the demo."

package=$(env/bin/python -c 'import pipeline; print(pipeline.__path__[0])')
pip uninstall --yes replenish
rm -rf "$package"
pip install "git+$(env/bin/python -c 'import pathlib, sys; print(pathlib.Path(sys.argv[1]).as_uri())' "$root")"
check
env/bin/replenish orders --project demo --as-of "$as_of"
has_report git
echo "The git install orders for it."
