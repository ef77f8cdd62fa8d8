// Package design tests the rules of docs/architecture.md that the linter cannot keep.
package design
