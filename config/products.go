package config

import (
	"maps"
	"regexp"
	"slices"

	"github.com/gpmbridge/gpmbridge/internal/platform/products"
	"github.com/gpmbridge/gpmbridge/models"
)

// A Product is a group of offers with a backend and an app of its own.
type Product struct {
	// Backend is nil when its orders are fulfilled by hand, or by a Go program's own Provisioner.
	Backend *Backend `yaml:"backend"`
	// AppURL takes the place of [SSO.AppURL].
	AppURL string `yaml:"app_url"`
}

// A product's name goes into metrics, addresses and the names of destinations.
var productName = regexp.MustCompile(`^[a-z0-9][a-z0-9_-]{0,62}$`)

// backends has each backend that is set, by the name of its setting.
func (c *Config) backends() map[string]*Backend {
	all := map[string]*Backend{"backend": c.Backend}
	for name, product := range c.Products {
		all["products."+shown(name)+".backend"] = product.Backend
	}
	maps.DeleteFunc(all, func(_ string, b *Backend) bool { return b == nil })
	return all
}

// completeProducts spells each product's name in the one way that is looked up.
func (c *Config) completeProducts() {
	for id, offer := range c.Offers {
		offer.Product = models.NormalID(offer.Product)
		c.Offers[id] = offer
	}
	for owner, names := range maps.Clone(c.Admin.Products) {
		delete(c.Admin.Products, owner)
		c.Admin.Products[spelledAsIn(c.Admin.Tokens, owner)] = names
	}
	for _, names := range c.productLimits() {
		for i, name := range names {
			names[i] = models.NormalID(name)
		}
	}
}

// productLimits has each list of products that something is limited to, by the name of its setting.
func (c *Config) productLimits() map[string][]string {
	limits := map[string][]string{}
	for owner, names := range c.Admin.Products {
		limits["admin.products."+shown(owner)] = names
	}
	if c.Admin.OIDC != nil {
		for group, names := range c.Admin.OIDC.Products {
			limits["admin.oidc.products."+shown(group)] = names
		}
	}
	for i, receiver := range c.Notices {
		if receiver.Products != nil {
			limits[join(item("notices", i), "products")] = receiver.Products
		}
	}
	return limits
}

func (p *problems) checkProducts(c *Config) {
	names := slices.Sorted(maps.Keys(c.Products))
	for _, name := range names {
		if !productName.MatchString(name) || name == products.None {
			p.add("products."+shown(name), "needs another name: use up to 63 letters, digits, - and _, but not the word %s", products.None)
		}
		p.address("products."+shown(name)+".app_url", c.Products[name].AppURL)
	}
	if len(names) > 0 && len(c.Offers) == 0 {
		p.add("offers", "is empty, so no order could find its product: list each offer, with its product")
	}
	known := func(setting, name string) {
		if len(names) == 0 {
			p.add(setting, "names %q, but the settings have no products", shown(name))
		} else if !slices.Contains(names, name) {
			p.add(setting, "names %q, which is not among products: %s", shown(name), suggest(name, names))
		}
	}
	for _, id := range slices.Sorted(maps.Keys(c.Offers)) {
		if product := c.Offers[id].Product; product != "" {
			known("offers."+shown(id)+".product", product)
		}
	}
	limits := c.productLimits()
	for _, setting := range slices.Sorted(maps.Keys(limits)) {
		if len(limits[setting]) == 0 {
			p.add(setting, "is empty: name some products, or leave it out to reach all")
		}
		for _, name := range limits[setting] {
			known(setting, name)
		}
	}
	p.checkWhoIsLimited(c.Admin)
}

// checkWhoIsLimited refuses a slip, which would leave somebody with all products.
func (p *problems) checkWhoIsLimited(a Admin) {
	for _, owner := range slices.Sorted(maps.Keys(a.Products)) {
		if _, known := a.Tokens[owner]; !known {
			p.add("admin.products."+shown(owner), "names no token of admin.tokens: correct the name, or remove it")
		}
	}
	if a.OIDC == nil {
		return
	}
	for _, group := range slices.Sorted(maps.Keys(a.OIDC.Products)) {
		if _, known := a.OIDC.Roles[group]; !known {
			p.add("admin.oidc.products."+shown(group), "names no group of admin.oidc.roles: correct the name, or give the group a role")
		}
	}
}
