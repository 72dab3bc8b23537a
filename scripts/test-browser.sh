#!/usr/bin/env bash
# Opens reports in headless Chromium. Needs Node.js 20 or later, and `chromium` on PATH or its
# path in CHROMIUM. With SCREENSHOTS=DIR it also saves a picture of every page. SADDLESIM names a
# binary to use instead of building one.
set -euo pipefail
cd "$(dirname "$0")/.."

CHROMIUM=${CHROMIUM:-$(command -v chromium || command -v chromium-browser)} || {
    echo "error: install Chromium, or set CHROMIUM to its path" >&2
    exit 1
}
if [ -z "${SADDLESIM:-}" ]; then
    cargo build --locked
    SADDLESIM=$(cd "${CARGO_TARGET_DIR:-target}/debug" && pwd)/saddlesim
fi
export CHROMIUM SADDLESIM

npm ci --prefix tests/browser --ignore-scripts --no-audit --no-fund
node --test --test-reporter=spec tests/browser/report.test.js
