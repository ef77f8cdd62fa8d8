package emulator

import (
	"net/http"
	"testing"

	"github.com/getkin/kin-openapi/openapi3"
	"github.com/stretchr/testify/require"
)

type routeList []string

func (l *routeList) Handle(pattern string, _ http.Handler) { *l = append(*l, pattern) }

func TestTheOpenAPIFileHasExactlyTheRoutesOfTheAPI(t *testing.T) {
	var served routeList
	new(Emulator).apiRoutes(&served)

	doc, err := openapi3.NewLoader().LoadFromFile("../docs/openapi/gpm.yaml")
	require.NoError(t, err)
	described := routeList{"/"} // The answer to all other paths.
	for path, item := range doc.Paths.Map() {
		for method := range item.Operations() {
			described = append(described, method+" "+path)
		}
	}
	require.ElementsMatch(t, served, described)
}
