"""Importing this lets a benchmark use the problems that the tests define."""

import sys
from pathlib import Path

sys.path.append(str(Path(__file__).parent.parent / "tests"))
