#!/bin/sh
# Makes TEMPORAL_NAMESPACE at TEMPORAL_ADDRESS, unless it is there. The server's port opens before it takes requests.
set -eu

tries=0
until temporal operator namespace describe --namespace "$TEMPORAL_NAMESPACE" >/dev/null 2>&1; do
	tries=$((tries + 1))
	if [ "$tries" -gt 60 ]; then
		echo "Could not make the namespace $TEMPORAL_NAMESPACE: see the log of the service temporal." >&2
		exit 1
	fi
	temporal operator namespace create --namespace "$TEMPORAL_NAMESPACE" --retention 72h || true
	sleep 2
done
