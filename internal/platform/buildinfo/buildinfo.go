// Package buildinfo names the build of a program.
package buildinfo

import (
	"cmp"
	"runtime/debug"
)

// Version returns the version that the linker stamped, or else the one that go install recorded.
func Version(stamped string) string {
	var recorded string
	if info, ok := debug.ReadBuildInfo(); ok {
		recorded = info.Main.Version
	}
	return cmp.Or(stamped, recorded, "(devel)")
}
