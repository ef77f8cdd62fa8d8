package backend

import (
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"slices"
	"strings"

	standardwebhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"

	"github.com/gpmbridge/gpmbridge/models"
)

// maxEvent has room for the largest target with as much added and removed, even if all of it needs escapes.
const maxEvent = 32 << 20

// A Handler is the vendor's end of a [Webhook]: it checks signatures and passes events to a [Provisioner].
// The text of a Provisioner's error goes back to gpmbridge, whose operators see it in the trail.
type Handler struct {
	provisioner Provisioner
	verifiers   []*standardwebhooks.Webhook
}

// NewHandler accepts events signed with any of the secrets.
func NewHandler(provisioner Provisioner, secrets ...string) (*Handler, error) {
	verifiers, err := parseSecrets(secrets)
	if err != nil {
		return nil, err
	}
	return &Handler{provisioner: provisioner, verifiers: verifiers}, nil
}

func (h *Handler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if r.Method != http.MethodPost {
		w.Header().Set("Allow", http.MethodPost)
		decline(w, http.StatusMethodNotAllowed, "Events come by POST.")
		return
	}
	body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, maxEvent))
	if err != nil {
		decline(w, http.StatusBadRequest, "The event cannot be read: "+err.Error())
		return
	}
	if !slices.ContainsFunc(h.verifiers, func(v *standardwebhooks.Webhook) bool { return v.Verify(body, r.Header) == nil }) {
		decline(w, http.StatusUnauthorized, "The signature is wrong or too old: check the secret and the clock.")
		return
	}
	var sent envelope
	if err := json.Unmarshal(body, &sent); err != nil || !strings.HasPrefix(sent.Type, typePrefix) {
		decline(w, http.StatusBadRequest, "The body is not a subscription event.")
		return
	}
	sent.Data.Kind, sent.Data.AcceptedAt = models.Kind(strings.TrimPrefix(sent.Type, typePrefix)), sent.Timestamp

	result, err := h.provisioner.Provision(r.Context(), sent.Data)
	switch refusal, refused := errors.AsType[*Refusal](err); {
	case refused:
		reply(w, http.StatusUnprocessableEntity, answer{Reason: &refusal.Reason, Details: refusal.Details})
	case err != nil:
		decline(w, http.StatusInternalServerError, err.Error())
	case result.Later:
		reply(w, http.StatusAccepted, answer{Attributes: result.Attributes})
	default:
		reply(w, http.StatusOK, answer{Attributes: result.Attributes})
	}
}

type answer struct {
	Attributes map[string]string `json:"attributes,omitempty"`
	Reason     *string           `json:"reason,omitempty"` // A refusal needs one, even if it is empty.
	Details    map[string]string `json:"details,omitempty"`
}

func decline(w http.ResponseWriter, status int, reason string) {
	reply(w, status, answer{Reason: &reason})
}

func reply(w http.ResponseWriter, status int, body answer) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(body) // If gpmbridge has gone, it will send the event again.
}
