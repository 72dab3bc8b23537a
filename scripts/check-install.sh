#!/usr/bin/env bash
# Shows that saddlesim installs and works outside the checkout: with Cargo from the last commit and
# from the packaged crates, and with pip from the checkout, the last commit and a wheel.
# Each route except the wheel compiles the workspace's crates again, which takes some minutes.
# Usage: scripts/check-install.sh [--debug] [ROUTE...]   (--debug is quicker)
set -euo pipefail
repository=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
# All routes share their compiled dependencies.
export CARGO_TARGET_DIR="${CARGO_TARGET_DIR:-$scratch/target}"

cargo_options=()
pip_options=(--quiet --disable-pip-version-check)
if [ "${1:-}" = --debug ]; then
  cargo_options+=(--debug)
  export MATURIN_PEP517_ARGS="--profile dev"
  shift
fi
[ $# -gt 0 ] || set -- git packages pip-checkout pip-wheel pip-git

check_command() {
  mkdir "$scratch/$1/empty"
  cd "$scratch/$1/empty"
  local saddlesim="$scratch/$1/bin/saddlesim"
  "$saddlesim" new paper | "$saddlesim" run - --out run --report | tee summary.txt
  grep -q 'after 250,000 ticks' summary.txt
  test -s run/report.html
  "$saddlesim" schema | grep -q '"agents"'
  echo "works when installed from: $1"
}

from_packages() {
  cargo package --manifest-path "$repository/Cargo.toml" --workspace --exclude saddlesim-python \
    --locked --no-verify
  mkdir crates
  cd crates
  for crate in "$CARGO_TARGET_DIR"/package/*.crate; do
    tar -xzf "$crate"
  done
  # The inner crates come from their packages too, in place of the registry.
  local patches=()
  for folder in saddlesim-[a-z]*; do
    patches+=(--config "patch.crates-io.${folder%-*}.path='$PWD/$folder'")
  done
  cargo install --path saddlesim-[0-9]* --root "$scratch/packages" "${patches[@]}" "${cargo_options[@]}"
}

# Installs $2 into a new virtual environment $1, which holds only what the package requires.
with_pip() {
  python3 -m venv "$1"
  "$1/bin/pip" install "${pip_options[@]}" "$2"
  "$1/bin/python" - "$repository/configs/paper.toml" <<'PYTHON'
import sys
import saddlesim

outcome = saddlesim.run(saddlesim.Scenario.from_file(sys.argv[1]), engine="fast")
assert outcome.ticks == 250_000 and len(outcome.history) == outcome.dual_updates
assert "<svg" in outcome.report()
PYTHON
}

for route in "$@"; do
  cd "$scratch"
  case $route in
    git) cargo install --locked --git "file://$repository" --root git "${cargo_options[@]}" saddlesim ;;
    packages) from_packages ;;
    pip-checkout) with_pip "$route" "$repository" ;;
    pip-git) with_pip "$route" "git+file://$repository" ;;
    pip-wheel)
      python3 -m pip wheel "${pip_options[@]}" --no-deps --wheel-dir wheels "$repository"
      with_pip "$route" wheels/*-abi3-*.whl
      ;;
    *)
      echo "unknown route $route; choose from git, packages, pip-checkout, pip-wheel and pip-git" >&2
      exit 2
      ;;
  esac
  check_command "$route"
done
