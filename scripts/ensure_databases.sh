#!/bin/sh
# The database tests start MariaDB and PgBouncer. As root on Debian this installs them; anywhere else it says what to do.
set -eu
PATH=$PATH:/usr/sbin
# The -core packages have the programs and set up no server.
packages="mariadb-server-core mariadb-client-core pgbouncer"

is_found() {
    for name in mariadbd mariadb-install-db my_print_defaults pgbouncer; do
        command -v "$name" >/dev/null || return 1
    done
}

is_found && exit 0
if [ "$(id -u)" = 0 ] && command -v apt-get >/dev/null; then
    echo "Installing MariaDB and PgBouncer, against which database sources are tested."
    export DEBIAN_FRONTEND=noninteractive
    install() { apt-get install -qq --yes --no-install-recommends $packages >/dev/null; }
    install 2>/dev/null || { apt-get update -qq && install; } || true  # the package lists may be fresh already
    is_found && exit 0
fi
cat >&2 <<TEXT
The database tests need MariaDB and PgBouncer, and one was not found.
  Debian:     sudo apt-get install $packages
  Elsewhere:  install both, and put mariadbd, mariadb-install-db and pgbouncer on the PATH
TEXT
exit 1
