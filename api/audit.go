package api

import (
	"github.com/gin-gonic/gin"

	"github.com/gpmbridge/gpmbridge/internal/auth/access"
)

// revealedKey lists the subscriptions whose attributes an answer has in the clear.
const revealedKey = "revealed"

func noteAttributes(c *gin.Context, subscriptionID string, attributes map[string]string) {
	if len(attributes) > 0 && roleOf(c).May(access.SeeAttributes) {
		c.Set(revealedKey, append(c.GetStringSlice(revealedKey), subscriptionID))
	}
}
