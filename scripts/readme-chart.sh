#!/usr/bin/env bash
# Makes the charts that the README and docs/reference/reports.md show, from a run of the paper's problem.
set -euo pipefail
cd "$(dirname "$0")/.."

run=$(mktemp -d)
trap 'rm -rf "$run"' EXIT
cargo run --quiet -- run configs/paper.toml --engine fast --out "$run" >/dev/null
cargo run --quiet -- report "$run" --svg >/dev/null
for chart in paths primal-error sequence; do
    cp "$run/charts/$chart.svg" "docs/images/$chart.svg"
    echo "docs/images/$chart.svg"
done
