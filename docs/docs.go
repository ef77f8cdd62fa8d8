// Package docs holds the manual, so that the console can show the one that belongs to its release.
package docs

import "embed"

// Files are the pages, and what they link to.
//
//go:embed *.md images openapi/*.yaml
var Files embed.FS
