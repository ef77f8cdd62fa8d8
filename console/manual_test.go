//go:build unix

package console_test

import (
	"io/fs"
	"net/http"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gpmbridge/gpmbridge/docs"
	"github.com/gpmbridge/gpmbridge/internal/test/testrig"
)

func TestEveryLinkInTheServedManualOpensWithNoLogin(t *testing.T) {
	t.Parallel()
	rig, opened := testrig.New(t), map[string]string{}
	open := func(name string) string {
		if _, known := opened[name]; !known {
			reply := rig.Send(http.MethodGet, rig.Service.AdminURL()+"/manual/"+name, "", "")
			require.Equal(t, http.StatusOK, reply.Status, name)
			opened[name] = reply.Text
		}
		return opened[name]
	}
	names, err := fs.Glob(docs.Files, "*.md")
	require.NoError(t, err)
	require.Contains(t, names, "runbook.md")
	for _, name := range names {
		for _, link := range regexp.MustCompile(`(?:href|src)="([^/":#][^":#]*)?(?:#([^"]+))?"`).FindAllStringSubmatch(open(name), -1) {
			target := open(name)
			if link[1] != "" {
				target = open(link[1])
			}
			assert.True(t, link[2] == "" || strings.Contains(target, ` id="`+link[2]+`"`), "%s: %s", name, link[0])
		}
	}
	assert.Equal(t, http.StatusNotFound, rig.Send(http.MethodGet, rig.Service.AdminURL()+"/manual/docs.go", "", "").Status)
}
