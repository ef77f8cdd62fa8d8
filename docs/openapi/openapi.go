// Package openapi embeds the description of the vendor API, by which the service tells a field or a filter that it does not know.
package openapi

import _ "embed"

// Vendor is vendor.yaml.
//
//go:embed vendor.yaml
var Vendor string
