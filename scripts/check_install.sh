#!/usr/bin/env bash
# Installs the package outside the checkout, from a wheel of the working tree and then from a git
# URL of its last commit, and runs the README's first Python example with each.
# Usage: check_install.sh [PAGE [EXTRAS]], for another page's example or one that needs extras.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
page=${1:-$root/README.md}
extras=${2:+[$2]}
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
unset PYTHONPATH

awk '/^```/ && inside {exit} inside {print} /^```python/ {inside = 1}' "$page" >"$scratch/example.py"
if [ ! -s "$scratch/example.py" ]; then
    echo "$page has no \`\`\`python block to run." >&2
    exit 2
fi

"${PYTHON:-python3}" -m venv "$scratch/venv"
export PATH="$scratch/venv/bin:$PATH" PIP_DISABLE_PIP_VERSION_CHECK=1

run_example() {
    cd "$(mktemp -d "$scratch/run.XXXXXX")"
    python -c 'import sys, nslpv_compat; assert nslpv_compat.__file__.startswith(sys.prefix)'
    python ../example.py
    nslpv example beck2006 -o model.mat
    nslpv reduce model.mat -o result.mat --order 2 --format 7.3 >/dev/null
    nslpv verify result.mat >/dev/null
    echo "ok: installed from $1"
}

# From a copy, so that no stale build folder gets into the wheel, and none is left behind.
mkdir "$scratch/source"
cp -R "$root"/{nslpv_compat,pyproject.toml,setup.cfg,README.md} "$scratch/source"
pip wheel --quiet --no-deps --wheel-dir "$scratch/wheels" "$scratch/source"
pip install --quiet "$(echo "$scratch"/wheels/*.whl)$extras"
run_example "a wheel"

pip uninstall --quiet --yes nslpv_compat
pip install --quiet "git+file://${root// /%20}@$(git -C "$root" rev-parse HEAD)"
run_example "a git URL"
