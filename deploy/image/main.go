// Command image packs gpmbridge as an OCI image, with no Docker and no base image. The Dockerfile must describe the same one.
// It is a module of its own, so that its libraries stay out of gpmbridge's.
package main

import (
	"bytes"
	"flag"
	"fmt"
	"io"
	"os"
	"path/filepath"

	v1 "github.com/google/go-containerregistry/pkg/v1"
	"github.com/google/go-containerregistry/pkg/v1/empty"
	"github.com/google/go-containerregistry/pkg/v1/layout"
	"github.com/google/go-containerregistry/pkg/v1/mutate"
	"github.com/google/go-containerregistry/pkg/v1/tarball"
	"github.com/google/go-containerregistry/pkg/v1/types"
)

var (
	programs     = flag.String("programs", "", "a folder that has ARCH/gpmbridge for each architecture")
	output       = flag.String("output", "", "the folder to write the OCI layout to")
	version      = flag.String("version", "devel", "the image's tag")
	zones        = flag.String("zones", "", "Go's zoneinfo.zip")
	certificates = flag.String("certificates", "", "the trusted roots, as PEM (default: this machine's)")
)

func main() {
	flag.Parse()
	if err := pack(); err != nil {
		fmt.Fprintln(os.Stderr, "image:", err)
		os.Exit(1)
	}
}

func pack() error {
	base, err := baseFiles(*certificates, *zones)
	if err != nil {
		return err
	}
	architectures, err := os.ReadDir(*programs)
	if err != nil {
		return err
	}
	index := mutate.IndexMediaType(empty.Index, types.OCIImageIndex)
	for _, folder := range architectures {
		program, err := os.ReadFile(filepath.Join(*programs, folder.Name(), "gpmbridge"))
		if err != nil {
			return err
		}
		platform := v1.Platform{OS: "linux", Architecture: folder.Name()}
		image, err := newImage(platform, base, files{programPath: {mode: 0o755, content: program}})
		if err != nil {
			return err
		}
		index = mutate.AppendManifests(index, mutate.IndexAddendum{Add: image, Descriptor: v1.Descriptor{Platform: &platform}})
	}
	written, err := layout.Write(*output, empty.Index)
	if err != nil {
		return err
	}
	return written.AppendIndex(index, layout.WithAnnotations(map[string]string{"org.opencontainers.image.ref.name": *version}))
}

func newImage(platform v1.Platform, layers ...files) (v1.Image, error) {
	image, err := mutate.ConfigFile(mutate.ConfigMediaType(mutate.MediaType(empty.Image, types.OCIManifestSchema1), types.OCIConfigJSON), &v1.ConfigFile{
		OS: platform.OS, Architecture: platform.Architecture, RootFS: v1.RootFS{Type: "layers"},
		Config: v1.Config{
			// A number, so that Kubernetes can tell that it is not root.
			User:       fmt.Sprintf("%d:%[1]d", user),
			Entrypoint: []string{"/" + programPath}, Cmd: []string{"serve"}, WorkingDir: "/data",
			Env:          []string{"PATH=/usr/local/bin"},
			ExposedPorts: map[string]struct{}{"8080/tcp": {}, "8081/tcp": {}},
			Labels:       map[string]string{"org.opencontainers.image.title": "gpmbridge", "org.opencontainers.image.version": *version},
		},
	})
	if err != nil {
		return nil, err
	}
	for _, files := range layers {
		archive, err := files.archive()
		if err != nil {
			return nil, err
		}
		open := func() (io.ReadCloser, error) { return io.NopCloser(bytes.NewReader(archive)), nil }
		layer, err := tarball.LayerFromOpener(open, tarball.WithMediaType(types.OCILayer), tarball.WithCompressedCaching)
		if err != nil {
			return nil, err
		}
		if image, err = mutate.AppendLayers(image, layer); err != nil {
			return nil, err
		}
	}
	return image, nil
}
