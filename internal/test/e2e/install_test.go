//go:build unix

package e2e

import (
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/gpmbridge/gpmbridge/emulator"
	"github.com/gpmbridge/gpmbridge/internal/test/testenv"
)

const module = "github.com/gpmbridge/gpmbridge"

// clone commits the working tree to a new repository, so that what git ignores stays behind, and clones that.
func clone(t *testing.T) shell {
	t.Helper()
	needs(t, "git")
	sources, origin := inSources(t), t.TempDir()
	git := []string{"git", "--git-dir=" + origin, "--work-tree=.", "-c", "user.name=test", "-c", "user.email=test@example.com", "-c", "commit.gpgsign=false"}
	sources.run("git", "init", "--bare", origin)
	sources.run(append(git, "add", ".")...)
	sources.run(append(git, "commit", "--message=Everything")...)
	cloned := newShell(t, sources.env...)
	cloned.run("git", "clone", "file://"+origin, ".")
	return cloned
}

func TestGoInstallFromACloneWorksWithTheSourcesGone(t *testing.T) {
	sources, bin := clone(t), t.TempDir()
	sources.env = append(sources.env, "GOBIN="+bin)
	sources.run("go", "install", "./cmd/...")
	require.NoError(t, os.RemoveAll(sources.dir))
	doMainJobs(t, filepath.Join(bin, "gpmbridge"), filepath.Join(bin, "gpmbridge-dev"))
}

func TestTheArchivesMatchTheirChecksumsAndWork(t *testing.T) {
	needs(t, "make", "tar", "sha256sum")
	const version = "v1.2.3"
	downloads, dev := newShell(t), testenv.Program(t, "gpmbridge-dev")
	// -o leaves bin/ as it is, since other tests are running those programs.
	inSources(t).run("make", "-o", "build", "archives", "DIST="+downloads.dir, "VERSION="+version, "PLATFORMS="+runtime.GOOS+"/"+runtime.GOARCH)
	require.Equal(t, 3, strings.Count(downloads.run("sha256sum", "--check", "SHA256SUMS"), ": OK"))

	unpack := func(program string) string {
		name := strings.Join([]string{program, version, runtime.GOOS, runtime.GOARCH}, "_")
		downloads.run("tar", "-xzf", name+".tar.gz")
		return filepath.Join(downloads.dir, name, program)
	}
	service, tools := unpack("gpmbridge"), unpack("gpmbridge-dev")
	require.Equal(t, "gpmbridge "+version+"\n", downloads.run(service, "version"))
	require.Equal(t, downloads.run(dev, "version"), downloads.run(tools, "version"))
	require.Contains(t, downloads.run(unpack("gpmbridge-standalone"), "version"), "gpmbridge ")
	doMainJobs(t, service, tools)
}

// doMainJobs runs the walk-through in an empty folder, and then has the service sell by the settings that this left.
func doMainJobs(t *testing.T, service, dev string) {
	t.Helper()
	s, free := newShell(t), freeAddresses(t)
	requireWholeWalkThrough(t, s.run(append([]string{dev, "demo"}, free.flags()...)...))

	alone := func(flag string, args ...string) {
		s.serve(free[flag], append([]string{dev, "--port=" + portOf(free[flag])}, args...)...)
	}
	alone("temporal-port", "temporal")
	alone("gpm-port", "gpm", "--url=http://localhost:"+portOf(free["gpm-port"]), "--partner=http://"+free["port"])
	alone("sample-port", "backend", "--secret="+strings.TrimSpace(s.read(".gpmbridge/webhook-secret")))
	s.serve(free["admin-port"], service, "--config", settingsFile, "serve")
	require.Regexp(t, `pass +cease`, s.run(service, "--config", settingsFile, "sandbox", "verify", emulator.SampleOfferID))
	require.Contains(t, fetch(t, "http://"+free["admin-port"]+"/login"), "<form")
}

func TestAnotherModuleImportsTheLibrariesWithoutTemporal(t *testing.T) {
	sources := inSources(t)
	app := newShell(t, append(sources.env, "GOFLAGS=-trimpath -buildvcs=false -mod=mod")...)
	app.write("go.sum", sources.read("go.sum"))
	app.write("main.go", `package main

import (
	"fmt"

	_ "`+module+`/backend"
	_ "`+module+`/emulator"
	"`+module+`/gpm"
	"`+module+`/sso"
)

func main() { fmt.Print(gpm.CZ, " ", sso.FlowLanding) }
`)
	app.run("go", "mod", "init", "example.com/app")
	app.run("go", "mod", "edit", "-require="+module+"@v0.0.0", "-replace="+module+"="+sources.dir)
	require.Contains(t, app.run("go", "run", "."), "cz landing")
	compiled := app.run("go", "list", "-deps", ".")
	require.Contains(t, compiled, module+"/sso")
	require.NotRegexp(t, "temporal|gorm|gin-gonic", compiled)
}
