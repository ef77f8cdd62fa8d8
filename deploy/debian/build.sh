#!/bin/sh
# Packs bin/gpmbridge-standalone for Debian and Ubuntu, for `make deb`, which sets DIST, NFPM and VERSION.
set -eu

if [ "$(go env GOOS)" != linux ]; then
	echo "The .deb is left out: it holds the program that was built here, so make it on Linux." >&2
	exit
fi

# dpkg must see a later commit as an upgrade, and a release candidate as older than its release.
case $VERSION in
v[0-9]*.* | [0-9]*.*) DEB_VERSION=$(echo "${VERSION#v}" | sed -E 's/-([0-9]+)-g/+\1.g/; s/-dirty$/+dirty/; s/-/~/g') ;;
*) DEB_VERSION=0.0.0+$(git rev-list --count HEAD 2>/dev/null || echo 0).$(echo "$VERSION" | tr - .) ;;
esac
ARCH=$(go env GOARCH)
export DEB_VERSION ARCH

mkdir -p "$DIST"
rm -f "$DIST"/gpmbridge_*.deb
"$NFPM" package --config deploy/debian/nfpm.yaml --target "$DIST/gpmbridge_${DEB_VERSION}_$ARCH.deb"
