package api

import (
	"context"

	"github.com/gin-gonic/gin"

	"github.com/gpmbridge/gpmbridge/internal/platform/products"
)

const productsKey = "products"

// productsOf gives the products and offers that were in force when a request of the vendor API came.
func productsOf(c *gin.Context) products.Set {
	set, _ := c.Value(productsKey).(products.Set)
	return set
}

// byOffer applies the filters product and offer_id to all that a route reads or changes.
func byOffer(c *gin.Context) {
	if err := narrow(c, c.Query("product"), c.Query("offer_id")); err != nil {
		fail(c, err)
	}
}

func narrow(c *gin.Context, product, offer string) error {
	offers, err := productsOf(c).Filter(c.Request.Context(), product, offer)
	useContext(products.Narrow(c.Request.Context(), offers), c)
	return err
}

func useContext(ctx context.Context, c *gin.Context) { c.Request = c.Request.WithContext(ctx) }
