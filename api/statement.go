package api

import (
	"bytes"
	"encoding/json"
	"fmt"
	"net/http"
	"time"

	"github.com/gin-gonic/gin"

	"github.com/gpmbridge/gpmbridge/internal/history/trail"
	"github.com/gpmbridge/gpmbridge/models"
)

// statement gives one page if the request has a limit or a cursor, and else the whole month.
func (s *Server) statement(c *gin.Context) {
	scope, err := trail.StatementScope(c.Request.Context(), c.Request.URL.Query(), s.Settings().Zone, productsOf(c))
	if err != nil {
		fail(c, err)
		return
	}
	if c.Query("limit") == "" && c.Query("cursor") == "" {
		s.streamStatement(c, scope)
		return
	}
	problems := models.FieldErrors{}
	limit := pageSize(c, problems)
	if len(problems) > 0 {
		fail(c, problems)
		return
	}
	lines, next, err := trail.StatementPage(c.Request.Context(), s.Store.Tables(), scope, c.Query("cursor"), limit)
	if err != nil {
		fail(c, err)
		return
	}
	page := newPage(lines, next)
	c.JSON(http.StatusOK, gin.H{"month": scope.First.String(), "time_zone": scope.First.Zone().String(), "items": page.Items, "next": page.Next})
}

func (s *Server) streamStatement(c *gin.Context, scope trail.Scope) {
	separator := ""
	err := trail.Statement(c.Request.Context(), s.Store.Tables(), scope, func(lines []trail.Line) error {
		allowMoreTime(c)
		var text bytes.Buffer
		if !c.Writer.Written() {
			c.Header("Content-Type", "application/json; charset=utf-8")
			fmt.Fprintf(&text, `{"month":%q,"time_zone":%q,"items":[`, scope.First, scope.First.Zone())
		}
		for _, line := range lines {
			text.WriteString(separator)
			if err := json.NewEncoder(&text).Encode(line); err != nil {
				return err
			}
			separator = ","
		}
		_, err := text.WriteTo(c.Writer)
		return err
	})
	switch {
	case err == nil:
		_, _ = c.Writer.WriteString(`],"next":null}`) // The caller may have left.
	case !c.Writer.Written():
		fail(c, err)
	default:
		// A deadline in the past breaks the answer off, so that a part never passes for the whole.
		_ = http.NewResponseController(c.Writer).SetWriteDeadline(time.Unix(1, 0))
		s.Log.Warn("A statement broke off", "error", err)
	}
}

func (s *Server) figures(c *gin.Context) {
	scope, err := trail.FiguresScope(c.Request.Context(), c.Request.URL.Query(), s.Settings().Zone, productsOf(c))
	if err != nil {
		fail(c, err)
		return
	}
	figures, err := trail.Figures(c.Request.Context(), s.Store.Tables(), scope, func() { allowMoreTime(c) })
	if err != nil {
		fail(c, err)
		return
	}
	c.JSON(http.StatusOK, gin.H{"from": scope.First.String(), "to": scope.Last.String(), "time_zone": scope.First.Zone().String(), "items": figures})
}

// allowMoreTime is for work that is long but makes progress.
func allowMoreTime(c *gin.Context) {
	_ = http.NewResponseController(c.Writer).SetWriteDeadline(time.Now().Add(time.Minute)) // Where it is not supported, the server's own holds.
}
