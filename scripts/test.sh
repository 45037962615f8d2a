#!/usr/bin/env bash
# Runs the tests, after installing what they need into .venv. Arguments go to pytest.
set -euo pipefail
source "$(dirname "$0")/environment.sh" test
pytest --quiet --numprocesses auto --maxprocesses 4 "$@"
