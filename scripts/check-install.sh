#!/usr/bin/env bash
# Shows that saddlesim installs and works outside the checkout: from the last commit by way of
# `cargo install --git`, and from the packaged crates. Takes several minutes.
# Arguments go to `cargo install`; --debug makes it quicker.
set -euo pipefail
repository=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
# Both installs share their compiled dependencies.
export CARGO_TARGET_DIR="$scratch/target"

try() {
  mkdir "$scratch/$1/empty"
  cd "$scratch/$1/empty"
  local saddlesim="$scratch/$1/bin/saddlesim"
  "$saddlesim" new paper | "$saddlesim" run - --out run --report | tee summary.txt
  grep -q 'after 250,000 ticks' summary.txt
  test -s run/report.html
  "$saddlesim" schema | grep -q '"agents"'
  echo "works when installed from: $1"
}

cd "$scratch"
cargo install --locked --git "file://$repository" --root "$scratch/git" "$@" saddlesim
try git

cargo package --manifest-path "$repository/Cargo.toml" --workspace --locked --no-verify
mkdir "$scratch/crates"
cd "$scratch/crates"
for crate in "$CARGO_TARGET_DIR"/package/*.crate; do
  tar -xzf "$crate"
done
# The inner crates come from their packages too, in place of the registry.
patches=()
for folder in saddlesim-[a-z]*; do
  patches+=(--config "patch.crates-io.${folder%-*}.path='$PWD/$folder'")
done
cargo install --path saddlesim-[0-9]* --root "$scratch/packages" "${patches[@]}" "$@"
try packages
