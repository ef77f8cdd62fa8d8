// Package compat holds the tests of the two promises to users: that a program written against
// a release keeps compiling, and that what a release stored keeps working.
//
// testdata/api.txt lists the exported names. testdata/format-N holds a database for each engine as
// format N wrote it, with the histories of its workflows. Lines and folders are added, and never changed:
//
//	go test ./internal/test/compat -run TestExported -add-names
//	go test ./internal/test/compat -run TestToday -record testdata/format-2
package compat
