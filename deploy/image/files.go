package main

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"crypto/x509"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path"
	"slices"
	"strings"
)

const (
	user        = 65532
	programPath = "usr/local/bin/gpmbridge"
)

// files are a layer's, by path. A folder's path ends in a slash.
type files map[string]file

type file struct {
	mode    int64
	owner   int
	content []byte
}

// baseFiles are all that the image has beside the program.
func baseFiles(certificatesFile, zonesFile string) (files, error) {
	roots, err := readRoots(certificatesFile)
	if err != nil {
		return nil, err
	}
	base := files{
		"data/":                             {mode: 0o755, owner: user},
		"tmp/":                              {mode: 0o1777},
		"etc/passwd":                        {mode: 0o644, content: fmt.Appendf(nil, "nonroot:x:%d:%[1]d::/data:/sbin/nologin\n", user)},
		"etc/group":                         {mode: 0o644, content: fmt.Appendf(nil, "nonroot:x:%d:\n", user)},
		"etc/ssl/certs/ca-certificates.crt": {mode: 0o644, content: roots},
	}
	zones, err := zip.OpenReader(zonesFile)
	if err != nil {
		return nil, err
	}
	defer zones.Close()
	for _, zone := range zones.File {
		content, err := fs.ReadFile(zones, zone.Name)
		if err != nil {
			return nil, err
		}
		base["usr/share/zoneinfo/"+zone.Name] = file{mode: 0o644, content: content}
	}
	return base, nil
}

func readRoots(named string) ([]byte, error) {
	places := []string{"/etc/ssl/certs/ca-certificates.crt", "/etc/pki/tls/certs/ca-bundle.crt", "/etc/ssl/cert.pem"}
	if named != "" {
		places = []string{named}
	}
	for _, place := range places {
		if roots, err := os.ReadFile(place); err == nil && x509.NewCertPool().AppendCertsFromPEM(roots) {
			return roots, nil
		}
	}
	return nil, fmt.Errorf("found no certificates in %s: name a PEM file with CA_BUNDLE", strings.Join(places, ", "))
}

// archive has the files in order and with no times, so that the same files always make the same layer.
func (f files) archive() ([]byte, error) {
	all := maps.Clone(f)
	for name := range f {
		for folder := path.Dir(path.Clean(name)); folder != "."; folder = path.Dir(folder) {
			all[folder+"/"] = file{mode: 0o755}
		}
	}
	var archive bytes.Buffer
	writer := tar.NewWriter(&archive)
	for _, name := range slices.Sorted(maps.Keys(all)) {
		entry := all[name]
		err := writer.WriteHeader(&tar.Header{Name: name, Mode: entry.mode, Uid: entry.owner, Gid: entry.owner, Size: int64(len(entry.content))})
		if _, writeErr := writer.Write(entry.content); err != nil || writeErr != nil {
			return nil, errors.Join(err, writeErr)
		}
	}
	err := writer.Close()
	return archive.Bytes(), err
}
