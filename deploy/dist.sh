#!/bin/sh
# Packs the release archives, for `make archives`, which sets DIST, LDFLAGS, PLATFORMS and VERSION.
set -eu

stage=$(mktemp -d)
trap 'rm -rf "$stage"' EXIT
mkdir -p "$DIST"
DIST=$(cd "$DIST" && pwd)
rm -f "$DIST"/gpmbridge*.tar.gz "$DIST"/gpmbridge*.zip "$DIST/SHA256SUMS"

# pack NAME OS archives the staged folder NAME, with the manual.
pack() {
	tar -cf - --exclude node_modules --exclude __pycache__ README.md docs examples | tar -xf - -C "$stage/$1"
	if [ "$2" = windows ]; then
		(cd "$stage" && zip -qr "$DIST/$1.zip" "$1")
	else
		tar -C "$stage" -czf "$DIST/$1.tar.gz" "$1"
	fi
	echo "Packed $1"
}

case $PLATFORMS in
*windows*) command -v zip >/dev/null || { echo "The archive for Windows needs zip: install it, or narrow PLATFORMS." >&2; exit 1; } ;;
esac

for platform in $PLATFORMS; do
	os=${platform%/*} arch=${platform#*/}
	name=gpmbridge_${VERSION}_${os}_$arch
	GOOS=$os GOARCH=$arch deploy/build.sh "$stage/$name/" ./cmd/gpmbridge
	pack "$name" "$os"
done

# Temporal's server takes too long to compile for each platform, so these go out as `make build` left them.
os=$(go env GOOS)
for program in gpmbridge-standalone gpmbridge-dev; do
	name=${program}_${VERSION}_${os}_$(go env GOARCH)
	mkdir "$stage/$name"
	cp "bin/$program$(go env GOEXE)" "$stage/$name/"
	pack "$name" "$os"
done

cd "$DIST"
if command -v sha256sum >/dev/null; then sum=sha256sum; else sum="shasum -a 256"; fi
$sum gpmbridge_* gpmbridge-*_* >SHA256SUMS
