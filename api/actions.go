package api

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"

	"github.com/gin-gonic/gin"

	"github.com/gpmbridge/gpmbridge/internal/auth/access"
	"github.com/gpmbridge/gpmbridge/internal/engine/operator"
)

var errNoTemporal = errors.New("the reconciliation was not started, because Temporal cannot be reached")

// act answers 202 if something is left to happen.
func (s *Server) act(action access.Action) gin.HandlerFunc {
	return func(c *gin.Context) {
		request := operator.Request{Action: action, Input: access.Input{Actor: c.GetString(callerKey), Catalogue: s.Settings().Catalogue}}
		if action.OnOperation {
			request.OperationID = c.Param("id")
		} else {
			request.SubscriptionID = subscriptionID(c)
		}
		if err := s.readInput(c, action, &request.Input); err != nil {
			fail(c, err)
			return
		}
		done, err := operator.Perform(c.Request.Context(), s.Store, request)
		status := http.StatusOK
		if done.UnderWay {
			status = http.StatusAccepted
		}
		showAs(c, status, done.Subscription, err)
	}
}

func (s *Server) readInput(c *gin.Context, action access.Action, in *access.Input) error {
	if len(action.Takes) == 0 {
		return nil
	}
	body := readBody(c)
	for _, name := range action.Takes {
		switch name {
		case "reason":
			in.Reason = body.text(name)
		case "attributes":
			in.Attributes = body.strings(name)
		case "times":
			in.When = s.readTiming(c, body)
		case "removals":
			var given map[string]json.RawMessage
			_ = json.Unmarshal(body.field("attributes"), &given) // It has been read as attributes, with any problem noted.
			for name, value := range given {
				if string(value) == "null" {
					delete(in.Attributes, name)
					in.Remove = append(in.Remove, name)
				}
			}
		case "details":
			in.Details = body.strings(name)
		}
	}
	return body.err()
}

func (s *Server) reconcile(c *gin.Context) {
	if err := s.Reconcile(c.Request.Context()); err != nil {
		fail(c, fmt.Errorf("%w: %w", errNoTemporal, err))
		return
	}
	c.JSON(http.StatusAccepted, gin.H{"status": "started"})
}

func (s *Server) reconciliation(c *gin.Context) {
	state, err := s.Store.Tables().Reconciliation(c.Request.Context())
	if err != nil {
		fail(c, err)
		return
	}
	c.JSON(http.StatusOK, gin.H{"running": state.Running, "last": state.Last})
}
