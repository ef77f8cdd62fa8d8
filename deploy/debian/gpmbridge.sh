#!/bin/sh
# Runs a command with the service's settings. For root it changes to the service's user, who must own the database's files.
export GPMBRIDGE_CONFIG="${GPMBRIDGE_CONFIG:-/etc/gpmbridge/gpmbridge.yaml}"
if [ "$(id -u)" = 0 ]; then
	exec setpriv --reuid gpmbridge --regid gpmbridge --init-groups /usr/bin/gpmbridge-standalone "$@"
fi
exec /usr/bin/gpmbridge-standalone "$@"
