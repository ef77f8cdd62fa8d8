package api

import (
	"cmp"
	"fmt"
	"maps"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/gin-gonic/gin"

	"github.com/gpmbridge/gpmbridge/models"
)

// These bound what a caller can put in a header, and in the log.
const (
	maxNamed      = 10
	maxNameLength = 60
	maxLogged     = 1000
)

// checkInputs names what a route would ignore, before its handler acts: in a warning or, with admin.strict, in a 400.
func (s *Server) checkInputs() gin.HandlerFunc {
	routes := describedInputs()
	var mu sync.Mutex
	logged := map[string]bool{}
	isNew := func(key string) bool {
		mu.Lock()
		defer mu.Unlock()
		if logged[key] || len(logged) >= maxLogged {
			return false
		}
		logged[key] = true
		return true
	}
	return func(c *gin.Context) {
		route := c.Request.Method + " " + c.FullPath()
		ignored := routes[route].ignored(c.Request.URL.RawQuery, readBody(c))
		if len(ignored) > 0 && s.Settings().Strict {
			fail(c, ignored)
			return
		}
		for _, name := range slices.Sorted(maps.Keys(ignored)) {
			c.Writer.Header().Add("Warning", "299 gpmbridge "+strconv.QuoteToASCII("Ignored: "+name+" "+ignored[name]))
			if isNew(route + " " + name) {
				s.Log.Warn("A request had something that was ignored, and that admin.strict would refuse",
					"route", route, "name", name, "problem", ignored[name], callerKey, c.GetString(callerKey))
			}
		}
	}
}

func (known inputs) ignored(rawQuery string, b *body) models.FieldErrors {
	found := models.FieldErrors{}
	note := func(name, problem string) {
		if len(found) < maxNamed {
			found[models.Excerpt(fmt.Sprintf("%.*s", maxNameLength, name))] = problem
		}
	}
	query, err := url.ParseQuery(rawQuery)
	if err != nil {
		note("query", "has a part that cannot be read: percent-encode each ; and %")
	}
	for _, name := range slices.Sorted(maps.Keys(query)) {
		if !slices.Contains(known.query, name) {
			note(name, "is not a parameter of this route, which takes "+listed(known.query))
		} else if len(slices.Compact(query[name])) > 1 {
			note(name, "has a second value, and takes only one")
		}
	}
	for _, name := range slices.Sorted(maps.Keys(b.fields)) {
		if !slices.ContainsFunc(known.body, func(field string) bool { return strings.EqualFold(field, name) }) {
			note(name, "is not a field of this route, which takes "+listed(known.body))
		}
	}
	// A handler that reads the body refuses a bad one itself.
	if problem := b.problems["body"]; problem != "" && len(known.body) == 0 {
		note("body", problem)
	}
	return found
}

func listed(names []string) string { return cmp.Or(strings.Join(names, ", "), "none") }
