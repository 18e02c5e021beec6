#!/bin/sh
# Installs boutwatch as a service, or upgrades it. It is safe to run again.
#
#   sudo sh deploy/install.sh [--wheels FOLDER] [--relay]
#
# A new version is built beside the running one, and /opt/boutwatch is a link to the one in use.
set -eu
umask 022

CHECKOUT=$(cd "$(dirname "$0")/.." && pwd)
ROOT=${DESTDIR:-}
CURRENT=$ROOT/opt/boutwatch
RELEASES=$ROOT/opt/boutwatch-releases
STATE=$ROOT/var/lib/boutwatch
UNIT=$ROOT/etc/systemd/system/boutwatch.service
COMMAND=$ROOT/usr/local/bin/boutwatch
KEPT_BACKUPS=3
wheels="" relay="" backup="" previous=""

fail() {
    echo "install.sh: $*" >&2
    exit 1
}

as_service() {
    runuser -u boutwatch -- env -C "$STATE" "$@"
}

check_machine() {
    [ "$(id -u)" = 0 ] || fail "run it with sudo"
    [ -d "$ROOT/run/systemd/system" ] || fail "this system does not run systemd"
    [ "$(getconf LONG_BIT)" = 64 ] || fail "a 64-bit system is needed, such as 64-bit Raspberry Pi OS"
    missing=""
    python3 -c 'import ensurepip' 2>/dev/null || missing="python3-venv"
    command -v bluetoothctl >/dev/null || missing="$missing bluez"
    if [ -n "$missing" ]; then
        # shellcheck disable=SC2086
        { apt-get update -qq && apt-get install -y -qq $missing; } || fail "install these: $missing"
    fi
    python3 -c 'import sys; sys.exit(sys.version_info < (3, 11))' ||
        fail "Python 3.11 or later is needed, as in Raspberry Pi OS 12"
    mkdir -p "$RELEASES"
    exec 9>"$RELEASES/.lock"
    flock -n 9 || fail "another install is under way"
}

# The same sources on the same Python give the same name, and are built only once.
release_name() {
    cd "${wheels:-$CHECKOUT}"
    {
        python3 --version
        find . \( -name '.?*' -o -name dist -o -name __pycache__ \) -prune -o -type f \
            -exec cksum {} + | sort
    } | sha256sum | cut -c 1-12
}

build() {
    rm -rf "$release"
    python3 -m venv "$release" || return
    if [ -n "$wheels" ]; then
        set -- --no-index --find-links "$wheels" boutwatch
    else
        set -- --prefer-binary -c "$CHECKOUT/requirements/run.txt" "$CHECKOUT"
    fi
    "$release/bin/pip" install --quiet --disable-pip-version-check "$@" || return
    "$release/bin/python" -I -c 'import edge.cli.app, edge.run, ingest.ble.supervisor' || return
    sync
    touch "$release/built"
}

add_user() {
    getent group bluetooth >/dev/null || groupadd --system bluetooth
    id boutwatch >/dev/null 2>&1 ||
        useradd --system --user-group --home-dir "$STATE" --shell /usr/sbin/nologin boutwatch
    usermod --append --groups bluetooth boutwatch
    install -d -o boutwatch -g boutwatch -m 700 "$STATE" "$STATE/backups"
}

# With SQLite alone, since `boutwatch backup` of a new version would first convert the store.
back_up() {
    backup=$STATE/backups/$(date -u +%Y%m%dT%H%M%S.%NZ)
    as_service "$release/bin/python" -I - "$store" "$backup" <<'END' || return
import os, shutil, sqlite3, sys
from contextlib import closing

store, folder = sys.argv[1:]
os.umask(0o077)
os.mkdir(folder)
shutil.copy("config.toml", folder)
with closing(sqlite3.connect(store)) as source, closing(sqlite3.connect(f"{folder}/store.db")) as copy:
    source.backup(copy)
END
    echo "Backed up the store and the configuration to $backup."
}

use() {
    ln -sfn "$1" "$CURRENT.new"
    mv -T "$CURRENT.new" "$CURRENT"
}

switch() {
    if [ -L "$CURRENT" ]; then
        previous=$(readlink "$CURRENT")
    elif [ -d "$CURRENT" ]; then # installed by hand
        previous=$RELEASES/by-hand-$(date +%s)
        mv "$CURRENT" "$previous"
    fi
    if [ -n "$previous" ] && [ -f "$UNIT" ]; then cp "$UNIT" "$previous/boutwatch.service"; fi
    use "$release"
    install -D -m 644 "$CHECKOUT/deploy/boutwatch.service" "$UNIT"
    if [ -n "$relay" ]; then install -D -m 644 "$CHECKOUT/deploy/relay.conf" "$UNIT.d/relay.conf"; fi
    install -D -m 755 "$CHECKOUT/deploy/boutwatch" "$COMMAND"
    sync
    systemctl daemon-reload
    systemctl enable --quiet boutwatch
}

go_back() {
    journalctl --unit boutwatch --lines 20 --no-pager >&2 || true
    if [ -z "$previous" ] || [ "$previous" = "$release" ]; then
        fail "the service did not start; its log is above"
    fi
    systemctl stop boutwatch
    use "$previous"
    if [ -f "$previous/boutwatch.service" ]; then cp "$previous/boutwatch.service" "$UNIT"; fi
    systemctl daemon-reload
    if [ -n "$backup" ]; then as_service "$CURRENT/bin/boutwatch" restore "$backup/store.db"; fi
    systemctl start boutwatch || fail "neither the new version nor the one before starts"
    fail "the new version did not start, so the one before is running again"
}

tidy() {
    find "$STATE/backups" -mindepth 1 -maxdepth 1 -name '[0-9]*T*Z' | sort | head -n "-$KEPT_BACKUPS" |
        while read -r old; do rm -rf "$old"; done
    [ "$previous" != "$release" ] || return 0
    for old in "$RELEASES"/*; do
        [ "$old" = "$release" ] || [ "$old" = "$previous" ] || rm -rf "$old"
    done
}

while [ $# -gt 0 ]; do
    case $1 in
    --wheels)
        wheels=$(cd "${2:-/nowhere}" 2>/dev/null && pwd) || fail "--wheels needs a folder"
        shift
        ;;
    --relay) relay=yes ;;
    *) fail "usage: sudo sh deploy/install.sh [--wheels FOLDER] [--relay]" ;;
    esac
    shift
done

check_machine
release=$RELEASES/$(release_name)
if [ ! -f "$release/built" ]; then
    echo "Installing boutwatch. This takes some minutes."
    build || { rm -rf "$release"; fail "the new version could not be installed; nothing was changed"; }
fi
add_user

store=""
if [ -f "$STATE/config.toml" ]; then
    store=$(as_service "$release/bin/python" -I - <<'END'
import pathlib, sys
from edge.common.errors import ConfigError
from edge.config.settings import load_config

try:
    print(load_config(pathlib.Path("config.toml").absolute()).store.path)
except ConfigError as error:
    sys.exit(str(error))
END
    ) || fail "mend $STATE/config.toml first; nothing was changed"
fi
if [ -f "$UNIT" ]; then systemctl stop boutwatch; fi
if [ -f "$store" ] && ! back_up; then
    rm -rf "$backup"
    if [ -f "$UNIT" ]; then systemctl start boutwatch || true; fi
    fail "the store could not be backed up; nothing was changed"
fi
switch

if [ -f "$UNIT.d/relay.conf" ] && [ ! -f "$STATE/config.toml" ]; then
    echo "Write the relay's $STATE/config.toml, owned by the user boutwatch, and run this again."
    exit 0
fi
systemctl start boutwatch || go_back
tidy
echo "boutwatch is running. Its log: journalctl -fu boutwatch"
if [ -f "$STATE/setup-code.txt" ]; then cat "$STATE/setup-code.txt"; fi
