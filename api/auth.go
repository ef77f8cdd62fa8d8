package api

import (
	"errors"
	"strings"

	"github.com/gin-gonic/gin"

	"github.com/gpmbridge/gpmbridge/internal/auth/access"
)

var (
	errNoToken  = errors.New("the request has no bearer token")
	errNotAdmin = errors.New("the token is not one of admin.tokens")
)

func (s *Server) requireGPM(c *gin.Context) {
	token, ok := bearerToken(c)
	if !ok {
		return
	}
	caller, err := s.Verifier.Verify(c.Request.Context(), token)
	if err != nil {
		fail(c, err)
		return
	}
	c.Set(callerKey, string(caller.Location))
}

// requireAdmin lets a token through to the routes that package access gives its role, and limits it to its products.
func (s *Server) requireAdmin(c *gin.Context) {
	token, ok := bearerToken(c)
	if !ok {
		return
	}
	settings := s.Settings()
	name, ok := settings.AdminTokens.Name(token)
	if !ok {
		fail(c, errNotAdmin)
		return
	}
	c.Set(callerKey, name)
	c.Header("Cache-Control", "no-store")
	role := settings.AdminRoles.Of(name)
	c.Set(roleKey, string(role))
	useContext(settings.Products.Limit(c.Request.Context(), settings.AdminProducts[name]), c)
	c.Set(productsKey, settings.Products)
	if err := role.CheckIn(c.Request.Context(), c.Request.Method+" "+c.FullPath()); err != nil {
		fail(c, err)
	}
}

func roleOf(c *gin.Context) access.Role { return access.Role(c.GetString(roleKey)) }

// bearerToken answers 401 itself if there is none.
func bearerToken(c *gin.Context) (string, bool) {
	scheme, token, _ := strings.Cut(c.GetHeader("Authorization"), " ")
	if token = strings.TrimSpace(token); !strings.EqualFold(scheme, "Bearer") || token == "" {
		fail(c, errNoToken)
		return "", false
	}
	return token, true
}
