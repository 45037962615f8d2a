#!/usr/bin/env bash
# Records the outputs of matlab_refs in tests/data/recorded. Needs Octave and sdpam.
set -euo pipefail
source "$(dirname "$0")/environment.sh" octave
OPENBLAS_NUM_THREADS=1 python tests/octave/recording.py
