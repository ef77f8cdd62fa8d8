// Package filewatch notices that files have changed.
//
// It compares their contents. That also sees a swap of links, as Kubernetes makes, and works on any file system.
package filewatch

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"regexp"
	"slices"
	"strings"
)

const maxBytes = 4 << 20

// Files tell what each file held when it was read, by its path. They hold no secret.
type Files map[string]Content

// Content stands for what a file holds.
type Content struct {
	digest [sha256.Size]byte
	// flaw says why it cannot be what somebody meant to write.
	flaw string
}

// Add reads a file, unless it has been added before.
func (f Files) Add(path string) {
	if _, known := f[path]; !known {
		f[path] = read(path)
	}
}

// AddAll adds several.
func (f Files) AddAll(paths []string) {
	for _, path := range paths {
		f.Add(path)
	}
}

// Reread tells what the same files hold now.
func (f Files) Reread() Files {
	now := Files{}
	now.AddAll(slices.Collect(maps.Keys(f)))
	return now
}

// ChangedSince lists the paths whose content is not what it was.
func (f Files) ChangedSince(earlier Files) []string {
	return slices.DeleteFunc(slices.Sorted(maps.Keys(f)), func(path string) bool { return f[path] == earlier[path] })
}

// CheckChanges refuses a file that has changed, and is now missing, empty or cut short.
func (f Files) CheckChanges(earlier Files) (err error) {
	for _, path := range f.ChangedSince(earlier) {
		if flaw := f[path].flaw; flaw != "" {
			err = errors.Join(err, fmt.Errorf("%s %s", path, flaw))
		}
	}
	return err
}

func read(path string) Content {
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return Content{flaw: "is not a file"} // Reading a pipe would take its text from whoever needs it.
	}
	file, err := os.Open(path)
	if err != nil {
		return Content{flaw: "cannot be read: " + errors.Unwrap(err).Error()}
	}
	defer file.Close()
	text, err := io.ReadAll(io.LimitReader(file, maxBytes))
	if err != nil {
		return Content{flaw: "cannot be read: " + err.Error()}
	}
	return Content{sha256.Sum256(text), findFlaw(text)}
}

var (
	wholePEM  = regexp.MustCompile(`(?s)-----BEGIN .*?-----END [A-Z0-9 ]+-----`)
	partOfPEM = regexp.MustCompile(`-----BEGIN |\n-+[A-Z]*$`)
)

func findFlaw(text []byte) string {
	// Without its zeros and its byte-order mark, UTF-16 reads like ASCII.
	plain := strings.TrimSpace(strings.TrimLeft(string(bytes.ReplaceAll(text, []byte{0}, nil)), "\ufeff\ufffd"))
	switch {
	case plain == "":
		return "is empty"
	// A PEM reader skips a block that is cut short, and would take the first half of a chain for all of it.
	case strings.Contains(plain, "-----BEGIN ") && partOfPEM.MatchString(wholePEM.ReplaceAllString(plain, "")):
		return "is half written"
	}
	return ""
}
