"""Run the tests, after installing what they need into .venv. Arguments go to pytest."""

import sys

from environment import prepare, run

if __name__ == "__main__":
    prepare("test")
    run("-m", "pytest", "--quiet", "--numprocesses", "auto", "--maxprocesses", "4", *sys.argv[1:])
