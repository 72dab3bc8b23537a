#!/usr/bin/env bash
# Checks that the library and the command compile for other systems. Nothing is linked or run.
# Arguments replace the default targets. A target that rustup cannot install is named and skipped.
set -euo pipefail
cd "$(dirname "$0")/.."

targets=("$@")
[ $# -gt 0 ] || targets=(x86_64-pc-windows-gnu aarch64-apple-darwin)
present=()
for target in "${targets[@]}"; do
  if [ -d "$(rustc --print target-libdir --target "$target")" ] || timeout 300 rustup target add "$target"; then
    present+=(--target "$target")
  else
    echo "skipped: the standard library for $target cannot be installed" >&2
  fi
done
if [ ${#present[@]} -gt 0 ]; then
  cargo clippy -p saddlesim --locked "${present[@]}" -- -D warnings
fi
