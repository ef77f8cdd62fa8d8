package api

import (
	"errors"
	"net/http"
	"strings"

	"github.com/gin-gonic/gin"

	"github.com/gpmbridge/gpmbridge/gpm"
	"github.com/gpmbridge/gpmbridge/internal/auth/access"
	"github.com/gpmbridge/gpmbridge/internal/db/keyring"
	"github.com/gpmbridge/gpmbridge/internal/db/tables"
	"github.com/gpmbridge/gpmbridge/models"
	"github.com/gpmbridge/gpmbridge/sso"
)

// fail answers with the status that err stands for.
func fail(c *gin.Context, err error) {
	_ = c.Error(err) // For the log.
	fields, invalid := errors.AsType[models.FieldErrors](err)
	_, conflict := errors.AsType[*models.ConflictError](err)
	_, denied := errors.AsType[*access.DeniedError](err)
	undecrypted, keyIsWrong := errors.AsType[*keyring.Error](err)
	unreadable, isUnreadable := errors.AsType[*tables.UnreadableError](err)
	switch {
	case invalid:
		refuse(c, http.StatusBadRequest, "The request is not valid: "+fields.Error()+".", fields)
	case errors.Is(err, gpm.ErrInvalidToken), errors.Is(err, errNoToken), errors.Is(err, errNotAdmin):
		c.Header("WWW-Authenticate", "Bearer")
		refuse(c, http.StatusUnauthorized, sentence(err), nil)
	case denied, errors.Is(err, gpm.ErrUnknownCaller):
		refuse(c, http.StatusForbidden, sentence(err), nil)
	case errors.Is(err, models.ErrNotFound) && strings.HasPrefix(c.FullPath(), "/v1/operations/"):
		refuse(c, http.StatusNotFound, "There is no such operation.", nil)
	case errors.Is(err, models.ErrNotFound) && strings.HasPrefix(c.FullPath(), "/v1/scheduled/"):
		refuse(c, http.StatusNotFound, "Nothing is scheduled under that id. It may have happened already.", nil)
	case errors.Is(err, models.ErrNotFound):
		refuse(c, http.StatusNotFound, "There is no such subscription.", nil)
	case errors.Is(err, sso.ErrUnknownCode), errors.Is(err, errSignInOff):
		refuse(c, http.StatusNotFound, sentence(err), nil)
	case conflict && strings.HasPrefix(c.FullPath(), "/v1/"):
		refuse(c, http.StatusConflict, sentence(err), nil)
	case conflict: // GPM's guide has 422 for it.
		refuse(c, http.StatusUnprocessableEntity, sentence(err), nil)
	case errors.Is(err, gpm.ErrKeysUnavailable):
		unavailable(c, sentence(gpm.ErrKeysUnavailable))
	case errors.Is(err, errStopping):
		unavailable(c, sentence(errStopping))
	case errors.Is(err, errNoTemporal):
		unavailable(c, sentence(errNoTemporal))
	case keyIsWrong && strings.HasPrefix(c.FullPath(), "/v1/"):
		unavailable(c, sentence(undecrypted))
	case isUnreadable && strings.HasPrefix(c.FullPath(), "/v1/"):
		unavailable(c, sentence(unreadable))
	default:
		unavailable(c, tables.Explain(err))
	}
}

func unavailable(c *gin.Context, reason string) {
	if len(c.Errors) == 0 {
		_ = c.Error(errors.New(reason))
	}
	c.Header("Retry-After", "2")
	refuse(c, http.StatusServiceUnavailable, reason, nil)
}

// refuse sends the error body of GPM's guide.
func refuse(c *gin.Context, status int, reason string, details map[string]string) {
	c.Set(refusalKey, reason)
	c.AbortWithStatusJSON(status, models.Refusal{Reason: reason, Details: orEmpty(details)})
}

func orEmpty(values map[string]string) map[string]string {
	if values == nil {
		return map[string]string{}
	}
	return values
}

func sentence(err error) string {
	text := err.Error()
	return strings.ToUpper(text[:1]) + text[1:] + "."
}
