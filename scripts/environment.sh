# Sourced by the other scripts: makes .venv, and installs the package with the extras in $1.
cd "$(dirname "${BASH_SOURCE[0]}")/.."
"${PYTHON:-python3}" scripts/environment.py "$1"
export PATH="$PWD/.venv/bin:$PATH"
