# Sourced by the other scripts: makes .venv, and installs the package with the extras in $1.
cd "$(dirname "${BASH_SOURCE[0]}")/.."
if [ ! -x .venv/bin/pip ]; then
    "${PYTHON:-python3}" -m venv .venv || {
        echo "This needs Python 3.11 or later with venv (on Debian: apt install python3-venv)." >&2
        exit 2
    }
fi
stamp=".venv/installed-${1:-core}"
if ! cmp -s setup.cfg "$stamp"; then
    echo "Installing into .venv ..." >&2
    .venv/bin/pip install --quiet --editable ".${1:+[$1]}"
    cp setup.cfg "$stamp"
fi
export PATH="$PWD/.venv/bin:$PATH"
