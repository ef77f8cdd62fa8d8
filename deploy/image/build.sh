#!/bin/sh
# Builds gpmbridge for each architecture and packs the OCI image, for `make image`, which sets ARCHS, DIST, LDFLAGS and VERSION.
set -eu

stage=$(mktemp -d)
trap 'rm -rf "$stage"' EXIT
for arch in $ARCHS; do
	GOOS=linux GOARCH=$arch deploy/build.sh "$stage/$arch/" ./cmd/gpmbridge
done

mkdir -p "$DIST"
DIST=$(cd "$DIST" && pwd)
rm -rf "$DIST/image"
go run -C deploy/image . -programs "$stage" -output "$DIST/image" -version "$VERSION" \
	-zones "$(go env GOROOT)/lib/time/zoneinfo.zip" -certificates "${CA_BUNDLE:-}"
echo "Packed the image $VERSION for $ARCHS into $DIST/image"
