//go:build unix

package e2e

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gpmbridge/gpmbridge/internal/test/testenv"
)

// pages returns the text of each page of the manual, by its path.
func pages(t *testing.T) map[string]string {
	root := inSources(t).dir
	paths, err := filepath.Glob(filepath.Join(root, "docs", "*.md"))
	require.NoError(t, err)
	texts := map[string]string{}
	for _, path := range append(paths, filepath.Join(root, "README.md"), filepath.Join(root, "examples", "README.md")) {
		text, err := os.ReadFile(path)
		require.NoError(t, err)
		texts[path] = string(text)
	}
	return texts
}

func TestEveryLinkInTheManualLeadsSomewhere(t *testing.T) {
	all, punctuation := pages(t), regexp.MustCompile(`[^\w\- ]`)
	for page, text := range all {
		for _, link := range regexp.MustCompile(`\]\(([^):#]*)(?:#([^)]+))?\)`).FindAllStringSubmatch(text, -1) {
			target := page
			if link[1] != "" {
				target = filepath.Join(filepath.Dir(page), link[1])
			}
			_, err := os.Stat(target)
			assert.NoError(t, err, page)

			anchors := []string{""}
			for _, heading := range regexp.MustCompile(`(?m)^#+ (.*)$`).FindAllStringSubmatch(all[target], -1) {
				anchors = append(anchors, strings.ReplaceAll(punctuation.ReplaceAllString(strings.ToLower(heading[1]), ""), " ", "-"))
			}
			assert.Contains(t, anchors, link[2], page)
		}
	}
}

func TestEveryCommandInTheManualExistsWithItsFlags(t *testing.T) {
	sources := inSources(t)
	targets, code := sources.read("Makefile"), regexp.MustCompile("(?s)```sh\n.*?```|`[^`\n]+`")
	call := regexp.MustCompile("(?m)(?:^|`)(?:bin/)?(make|gpmbridge|gpmbridge-dev|gpmbridge-standalone)((?: [a-z][a-z-]+\\b)+)([^`#\n]*)")
	checked := 0
	for page, text := range pages(t) {
		for _, found := range call.FindAllStringSubmatch(strings.Join(code.FindAllString(text, -1), "\n"), -1) {
			program, words := found[1], strings.Fields(found[2])
			if checked++; program == "make" {
				assert.Contains(t, targets, "\n"+words[0]+":", page)
				continue
			}
			help := sources.run(append(append([]string{testenv.Program(t, program)}, words...), "--help")...)
			if strings.Contains(help, "Available Commands") {
				// Only a command that holds no others may be followed by words of its own.
				assert.Contains(t, help, program+found[2]+" [", page)
			}
			for _, flag := range regexp.MustCompile(` --[a-z-]+`).FindAllString(found[3], -1) {
				assert.Contains(t, help, flag, "%s: %s", page, found[0])
			}
		}
	}
	assert.Greater(t, checked, 30)
}
