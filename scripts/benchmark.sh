#!/usr/bin/env bash
# Measures saddlesim against its targets, and prints the table of docs/internals/benchmarks.md. Needs Linux,
# two cores, Python 3.11 or later, GNU time and, for DISROPT, Open MPI (Debian: time, openmpi-bin).
# Usage: scripts/benchmark.sh [--avx2] [SECTION...]   (--help lists them)
set -euo pipefail
cd "$(dirname "$0")/.."

cargo build --release --locked --bins --example baselines
venv=target/benchmark-venv
[ -x "$venv/bin/python" ] || python3 -m venv "$venv"
"$venv/bin/pip" install --quiet --disable-pip-version-check -r scripts/benchmark/requirements.txt
exec "$venv/bin/python" scripts/benchmark/compare.py "$@"
