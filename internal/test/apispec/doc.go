// Package apispec holds only tests, which keep the files in docs/openapi true.
package apispec
