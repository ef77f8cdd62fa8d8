package api

import (
	"context"
	"encoding/json"
	"net/http"
	"time"

	"github.com/gin-gonic/gin"

	"github.com/gpmbridge/gpmbridge/internal/db/tables"
	"github.com/gpmbridge/gpmbridge/internal/platform/vendorcall"
)

// answerLongWork answers 202 with what work returns. A caller who accepts JSON lines first gets a line for each page, so nothing times out.
func answerLongWork(c *gin.Context, work func(context.Context) (any, error)) {
	// A caller who gives up on a long list has still asked for all of it.
	ctx, lines := context.WithoutCancel(c.Request.Context()), json.NewEncoder(c.Writer)
	if c.GetHeader("Accept") == vendorcall.JSONLines {
		ctx = tables.WithProgress(ctx, func(done, total int) {
			c.Header("Content-Type", vendorcall.JSONLines)
			c.Status(http.StatusAccepted)
			_ = http.NewResponseController(c.Writer).SetWriteDeadline(time.Now().Add(time.Minute)) // Failing that, the server's own holds.
			_ = lines.Encode(vendorcall.Line{Done: done, Total: total})
			c.Writer.Flush()
		})
	}
	switch answer, err := work(ctx); {
	case !c.Writer.Written() && err != nil:
		fail(c, err)
	case !c.Writer.Written():
		c.JSON(http.StatusAccepted, answer)
	case err != nil:
		_ = c.Error(err) // For the log.
		_ = lines.Encode(vendorcall.Line{Failure: tables.Explain(err)})
	default:
		_ = lines.Encode(answer)
	}
}
