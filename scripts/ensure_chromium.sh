#!/bin/sh
# The report's tests need Chromium. As root on Debian this installs it; anywhere else it says what to do.
set -eu

is_found() {
    for name in ${CHROMIUM:+"$CHROMIUM"} chromium chromium-browser google-chrome; do
        command -v "$name" >/dev/null && return 0
    done
    return 1
}

is_found && exit 0
if [ "$(id -u)" = 0 ] && command -v apt-get >/dev/null; then
    echo "Installing Chromium, in which the report is tested."
    export DEBIAN_FRONTEND=noninteractive
    { apt-get update -qq && apt-get install -qq --yes --no-install-recommends chromium >/dev/null; } || true
    is_found && exit 0
fi
cat >&2 <<'TEXT'
The report's tests need Chromium or Chrome, and neither was found.
  Debian:     sudo apt-get install chromium
  Elsewhere:  install either, and set CHROMIUM to its program if that is not on the PATH
TEXT
exit 1
