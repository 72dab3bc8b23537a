#!/bin/bash
# The studies of delay and step size in docs/internals/paper.md. Usage: scripts/paper-study.sh [FOLDER]
# SADDLESIM names a binary to use in place of a release build of this checkout.
set -euo pipefail

root=$(dirname "$0")/..
out=${1:-runs/paper-study}

saddlesim() {
    if [ -n "${SADDLESIM:-}" ]; then
        "$SADDLESIM" "$@"
    else
        cargo run --quiet --release --manifest-path "$root/Cargo.toml" -- "$@"
    fi
}

saddlesim sweep "$root/configs/studies/delay.toml" --out "$out/delay"
saddlesim boundary "$root/configs/paper.toml" --vary method.tau=0.001..1 --out "$out/tau"
