//go:build unix

package e2e

import (
	"os"
	"path/filepath"
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestTheBuildShowsHowFarItIsAndPassesErrorsOn(t *testing.T) {
	sources := inSources(t)
	s := newShell(t, sources.env...)
	// The folder's name in the code keeps an earlier run's packages from being found in the cache.
	write := func(name, code string) {
		require.NoError(t, os.MkdirAll(filepath.Join(s.dir, name), 0o700))
		s.write(filepath.Join(name, "code.go"), code+"\nconst Folder = "+strconv.Quote(s.dir))
	}
	s.write("go.mod", "module example.com/app\ngo 1.21\n")
	write("library", "package library")
	write("app", `package main; import "example.com/app/library"; func main() { print(library.Folder) }`)
	build := []string{"sh", "-c", `"$0" bin/ ./app >stdout`, filepath.Join(sources.dir, "deploy", "build.sh")}

	require.Regexp(t, `^(Compiling packages: \d+ of \d+\n)+Linking\n$`, s.run(build...))
	require.Empty(t, s.read("stdout"))
	require.Equal(t, s.dir, s.run(filepath.Join(s.dir, "bin", "app")))
	require.Empty(t, s.run(build...), "a warm build says nothing")

	write("library", "package library; var _ = missing")
	output, err := s.try(build...)
	require.EqualError(t, err, "exit status 1")
	require.Contains(t, output, "undefined: missing")
	require.NotContains(t, output, "Linking")
	require.Empty(t, s.read("stdout"))
}
