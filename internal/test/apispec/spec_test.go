//go:build unix

package apispec

import (
	"bytes"
	"context"
	"errors"
	"io"
	"maps"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/getkin/kin-openapi/openapi3"
	"github.com/getkin/kin-openapi/openapi3filter"
	"github.com/getkin/kin-openapi/routers"
	"github.com/getkin/kin-openapi/routers/gorillamux"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gpmbridge/gpmbridge/internal/test/testenv"
)

func TestMain(m *testing.M) { testenv.Main(m) }

// The webhooks get paths by their names.
const webhookPath, noticePath = "/event", "/notice"

// A spec judges exchanges by one file, and notes which operations it has seen succeed.
type spec struct {
	doc       *openapi3.T
	router    routers.Router
	succeeded sync.Map
}

func load(t *testing.T, name string) *spec {
	t.Helper()
	doc, err := openapi3.NewLoader().LoadFromFile("../../../docs/openapi/" + name)
	require.NoError(t, err)
	require.NoError(t, doc.Validate(t.Context()))
	doc.Servers = nil
	for name, webhook := range doc.Webhooks {
		doc.Paths.Set("/"+name, webhook)
	}
	for _, schema := range doc.Components.Schemas {
		forbidUndescribedFields(schema.Value)
	}
	router, err := gorillamux.NewRouter(doc)
	require.NoError(t, err)
	return &spec{doc: doc, router: router}
}

// forbidUndescribedFields is for the tests alone: the files leave room for later fields, and must name all of today's.
func forbidUndescribedFields(schema *openapi3.Schema) {
	// GPM's orders are put together with allOf, whose parts each see the others' fields.
	if len(schema.Properties) > 0 && !slices.Equal(schema.Required, []string{"offer_id"}) {
		schema.AdditionalProperties.Has = new(false)
	}
	for _, property := range schema.Properties {
		forbidUndescribedFields(property.Value)
	}
	if schema.Items != nil {
		forbidUndescribedFields(schema.Items.Value)
	}
}

// operations lists each as "METHOD /path".
func (s *spec) operations() (all []string) {
	for path, item := range s.doc.Paths.Map() {
		for method := range item.Operations() {
			all = append(all, method+" "+path)
		}
	}
	return all
}

func (s *spec) untried() []string {
	return slices.DeleteFunc(s.operations(), func(operation string) bool {
		_, seen := s.succeeded.Load(operation)
		return seen
	})
}

// judge holds the request to the file only if the server took it, since tests also send bad ones.
func (s *spec) judge(request *http.Request, answer *httptest.ResponseRecorder) error {
	route, parameters, err := s.router.FindRoute(request)
	if err != nil {
		return err
	}
	options := &openapi3filter.Options{IncludeResponseStatus: true, AuthenticationFunc: requireBearer}
	input := &openapi3filter.RequestValidationInput{Request: request, PathParams: parameters, Route: route, Options: options}
	if answer.Code < http.StatusBadRequest {
		s.succeeded.Store(route.Method+" "+route.Path, true)
		err = openapi3filter.ValidateRequest(request.Context(), input)
	}
	return errors.Join(err, openapi3filter.ValidateResponse(request.Context(), &openapi3filter.ResponseValidationInput{
		RequestValidationInput: input, Status: answer.Code, Header: answer.Header(), Options: options,
		Body: io.NopCloser(bytes.NewReader(answer.Body.Bytes())),
	}))
}

func requireBearer(_ context.Context, input *openapi3filter.AuthenticationInput) error {
	if !strings.HasPrefix(input.RequestValidationInput.Request.Header.Get("Authorization"), "Bearer ") {
		return errors.New("it was served without a token")
	}
	return nil
}

// watch stands before a server, and fails the test for any exchange that the file does not allow.
// It returns its own address.
func (s *spec) watch(t *testing.T, server string) string {
	target := must(url.Parse(server))(t)
	proxy := &httputil.ReverseProxy{
		Rewrite:      func(r *httputil.ProxyRequest) { r.SetURL(target) },
		ErrorHandler: func(http.ResponseWriter, *http.Request, error) { panic(http.ErrAbortHandler) },
	}
	watcher := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		again := func() *http.Request {
			request := r.Clone(r.Context())
			request.Body = io.NopCloser(bytes.NewReader(body))
			return request
		}
		answer := httptest.NewRecorder()
		proxy.ServeHTTP(answer, again())
		assert.NoError(t, s.judge(again(), answer), "%s %s %s\n%d %s", r.Method, r.URL, body, answer.Code, answer.Body)
		maps.Copy(w.Header(), answer.Header())
		w.WriteHeader(answer.Code)
		_, _ = answer.Body.WriteTo(w)
	}))
	t.Cleanup(watcher.Close)
	return watcher.URL
}

func TestAnExchangeThatTheFileDoesNotAllowIsCaught(t *testing.T) {
	vendor := load(t, "vendor.yaml")
	judge := func(path string, status int, body string) error {
		answer := httptest.NewRecorder()
		answer.Header().Set("Content-Type", "application/json")
		answer.Code, answer.Body = status, bytes.NewBufferString(body)
		return vendor.judge(httptest.NewRequest(http.MethodGet, path, nil), answer)
	}
	require.NoError(t, judge("/healthz", http.StatusOK, `{"status": "running"}`))
	require.Error(t, judge("/healthz", http.StatusOK, `{}`), "a missing field")
	require.Error(t, judge("/healthz", http.StatusOK, `{"status": "running", "mood": "good"}`), "an undescribed field")
	require.Error(t, judge("/healthz", http.StatusTeapot, `{"status": "running"}`), "an undescribed status")
	require.Error(t, judge("/v1/subscriptions", http.StatusOK, `{"items": [], "next": null}`), "no token")
	require.Error(t, judge("/v1/unheard-of", http.StatusOK, `{}`), "an undescribed route")
}
