#!/bin/sh
# Installs the Debian packages that tests need, or says how to, and axe-core from npm.
set -eu
PATH="$PATH:/usr/sbin"
AXE_VERSION=4.14.1
AXE_FOLDER="$(dirname "$0")/../.venv-axe"

missing=""
for pair in mosquitto:mosquitto dbus-daemon:dbus chromium:chromium node:nodejs npm:npm; do
    command -v "${pair%%:*}" >/dev/null || missing="$missing ${pair##*:}"
done
if [ -n "$missing" ] && [ "$(id -u)" = 0 ] && command -v apt-get >/dev/null; then
    apt-get update -qq
    # shellcheck disable=SC2086
    DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $missing
elif [ -n "$missing" ]; then
    echo "Some tests will be skipped. To run them: sudo apt-get install$missing"
fi

if ! grep -qs "axe v$AXE_VERSION" "$AXE_FOLDER/node_modules/axe-core/axe.min.js"; then
    npm install --silent --no-save --no-audit --no-fund --ignore-scripts \
        --prefix "$AXE_FOLDER" "axe-core@$AXE_VERSION" ||
        echo "axe-core could not be installed, so the tests of accessibility will be skipped."
fi
