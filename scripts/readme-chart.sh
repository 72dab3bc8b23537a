#!/usr/bin/env bash
# Redraws the pictures in docs/images, from the paper's problem and the guide's examples.
# SADDLESIM names a binary to use instead of building one.
set -euo pipefail
repository=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

saddlesim() {
  if [ -n "${SADDLESIM:-}" ]; then
    "$SADDLESIM" "$@"
  else
    cargo run --quiet --manifest-path "$repository/Cargo.toml" -- "$@"
  fi
}

# Usage: draw "CHART..." COMMAND ARGUMENT...
draw() {
  local charts=$1
  shift
  rm -rf out
  saddlesim "$@" --out out >/dev/null
  saddlesim report out --svg >/dev/null
  for chart in $charts; do
    cp "out/charts/$chart.svg" "$repository/docs/images/"
    echo "docs/images/$chart.svg"
  done
}

# Saves each block of the guide that begins with `# NAME.toml` under that name.
awk '/^```/ { file = "" } /^# [a-z]+\.toml$/ { file = $2 } file { print > file }' \
  "$repository"/docs/guide/*.md

draw "paths primal-error" run "$repository/configs/paper.toml" --engine fast
draw "schedules schedule-errors" worst pump.toml --delays 1..100 --budget 200
draw sequence run site.toml
draw robots run rovers.toml
saddlesim tune depot.toml --accuracy 1e-6 >tuned.toml
draw states run tuned.toml
draw intervals-of-ticks compare depot.toml --algorithms paper,dual-decomposition,admm \
  --ticks 20000 --seeds 8 --regime calm: --regime 'straggler:network.agents.van[1].round_trip=200'
