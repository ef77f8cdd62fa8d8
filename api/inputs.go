package api

import (
	"fmt"
	"maps"
	"path"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/gpmbridge/gpmbridge/docs/openapi"
)

// inputs are the names that a route takes in its query and in its body.
type inputs struct{ query, body []string }

// The parts of OpenAPI that name a route's inputs.
type (
	description struct {
		Paths      map[string]pathItem
		Components struct {
			Parameters map[string]parameter
			Schemas    map[string]schema
		}
	}
	pathItem struct {
		Parameters []parameter
		Methods    map[string]operation `yaml:",inline"`
	}
	operation struct {
		Parameters  []parameter
		RequestBody struct {
			Content map[string]struct{ Schema schema }
		} `yaml:"requestBody"`
	}
	parameter struct {
		Ref      string `yaml:"$ref"`
		Name, In string
	}
	schema struct {
		Ref        string `yaml:"$ref"`
		Properties map[string]any
	}
)

// describedInputs reads the OpenAPI file, so a route takes exactly what its users are told. The keys are Gin's routes.
func describedInputs() map[string]inputs {
	var file description
	if err := yaml.Unmarshal([]byte(openapi.Vendor), &file); err != nil {
		panic(fmt.Errorf("the embedded vendor.yaml: %w", err))
	}
	routes, asInGin := map[string]inputs{}, strings.NewReplacer("{", ":", "}", "")
	for route, item := range file.Paths {
		for method, op := range item.Methods {
			var known inputs
			for _, p := range slices.Concat(item.Parameters, op.Parameters) {
				if p.Ref != "" {
					p = file.Components.Parameters[path.Base(p.Ref)]
				}
				if p.In == "query" {
					known.query = append(known.query, p.Name)
				}
			}
			body := op.RequestBody.Content["application/json"].Schema
			if body.Ref != "" {
				body = file.Components.Schemas[path.Base(body.Ref)]
			}
			known.body = slices.Sorted(maps.Keys(body.Properties))
			routes[strings.ToUpper(method)+" "+asInGin.Replace(route)] = known
		}
	}
	return routes
}
