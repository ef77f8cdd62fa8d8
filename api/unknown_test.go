package api

import (
	"bytes"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/gin-gonic/gin"
	"github.com/stretchr/testify/assert"
)

func TestWhatARouteWouldIgnoreIsNamedAndRefusedIfStrict(t *testing.T) {
	var log bytes.Buffer
	settings, acted := &Settings{}, false
	server := &Server{Settings: func() *Settings { return settings }, Log: slog.New(slog.NewTextHandler(&log, nil))}
	quietenGin()
	router := gin.New()
	router.Use(server.checkInputs())
	for _, route := range []string{"/v1/subscriptions", "/v1/subscriptions/:id/cease", "/v1/subscriptions/:id/erase"} {
		router.Any(route, func(*gin.Context) { acted = true })
	}
	send := func(request string) *httptest.ResponseRecorder {
		parts, answer := strings.SplitN(request+" ", " ", 3), httptest.NewRecorder()
		acted = false
		router.ServeHTTP(answer, httptest.NewRequest(parts[0], parts[1], strings.NewReader(parts[2])))
		return answer
	}
	for request, name := range map[string]string{
		`GET /v1/subscriptions?status=ACTIVE&limit=1&mid=1&mid=1`: "",
		`POST /v1/subscriptions/1/cease {"Reason": "unpaid"}`:     "",
		`POST /v1/subscriptions/1/erase {}`:                       "",
		`GET /v1/subscriptions?colour=red`:                        "colour",
		`GET /v1/subscriptions?Status=ACTIVE`:                     "Status",
		`GET /v1/subscriptions?market=CZ&market=SK`:               "market",
		`GET /v1/subscriptions?mid=1;market=CZ`:                   "query",
		`GET /v1/subscriptions?line%0D%0Abreak=1`:                 "break",
		`POST /v1/subscriptions/1/cease {"cancel_at": "2099"}`:    "cancel_at",
		`POST /v1/subscriptions/1/cease?reason=unpaid`:            "reason",
		`POST /v1/subscriptions/1/erase dry_run=1`:                "body",
	} {
		settings.Strict = false
		log.Reset()
		send(request)
		warning := send(request).Header().Get("Warning")
		assert.True(t, acted, request)
		settings.Strict = true
		refusal := send(request)
		if assert.Equal(t, name == "", acted, request); name == "" {
			assert.Empty(t, warning+log.String(), request)
			continue
		}
		assert.Regexp(t, `^299 gpmbridge "Ignored: [ -~]*`+name+` [ -~]*"$`, warning)
		assert.Equal(t, 1, strings.Count(log.String(), "\n"), request)
		assert.Equal(t, http.StatusBadRequest, refusal.Code)
		assert.Contains(t, refusal.Body.String(), name)
	}
}
