#!/usr/bin/env bash
# Reduces the bundled network example, after installing the package into .venv.
set -euo pipefail
source "$(dirname "$0")/environment.sh" ""
mkdir -p build
nslpv example network28 -o build/network28.mat
nslpv reduce build/network28.mat -o build/network28_reduced.mat --method ccf1 --a1 740
