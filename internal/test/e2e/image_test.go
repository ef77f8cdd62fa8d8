//go:build linux && deployments

package e2e

import (
	"crypto/x509"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gpmbridge/gpmbridge/internal/test/testenv"
)

const imageTag = "v1.2.3"

// An image is what `make image` packs, unpacked by a tool that is not ours.
type image struct {
	shell
	root   string
	Config struct {
		User, WorkingDir     string
		Entrypoint, Cmd, Env []string
		ExposedPorts         map[string]any
	}
}

func unpackImage(t *testing.T) *image {
	needsRoot(t)
	needs(t, "umoci", "unshare")
	i := &image{shell: newShell(t)}
	inSources(t).run("make", "image", "DIST="+i.dir, "VERSION="+imageTag, "ARCHS="+runtime.GOARCH)
	i.run("umoci", "unpack", "--image", "image:"+imageTag, "bundle")
	i.root = filepath.Join(i.dir, "bundle", "rootfs")

	// From the layout to the index of platforms, to the manifest, and to the image's settings.
	text := i.read("image/index.json")
	for range 3 {
		var next struct {
			Manifests []struct{ Digest string }
			Config    struct{ Digest string }
		}
		require.NoError(t, json.Unmarshal([]byte(text), &next))
		text = i.read("image/blobs/" + strings.Replace(append(next.Manifests, next.Config)[0].Digest, ":", "/", 1))
	}
	require.NoError(t, json.Unmarshal([]byte(text), i))
	return i
}

// command runs the image as a container runtime would: as its user, with a read-only root, and nothing else of this machine but its network and /proc.
// mounts has a folder of this machine for each path inside.
func (i *image) command(mounts map[string]string, env, args []string) []string {
	require.NoError(i.t, os.MkdirAll(i.root+"/proc", 0o755))
	script := fmt.Sprintf("mount --bind %s %[1]s; mount --rbind /proc %[1]s/proc", i.root)
	for inside, outside := range mounts {
		require.NoError(i.t, os.MkdirAll(i.root+inside, 0o755))
		script += "; mount --bind " + outside + " " + i.root + inside
	}
	user, group, _ := strings.Cut(i.Config.User, ":")
	return slices.Concat(
		[]string{"unshare", "--mount", "sh", "-ec", script + "; mount -o remount,bind,ro " + i.root + `; exec "$@"`, "sh", "env", "-i"}, i.Config.Env, env,
		[]string{"/usr/bin/unshare", "--root", i.root, "--wd", i.Config.WorkingDir, "--setuid", user, "--setgid", group}, i.Config.Entrypoint, args)
}

func TestTheImageSellsWithAReadOnlyRootAndMatchesTheDockerfile(t *testing.T) {
	i, v := unpackImage(t), newVendor(t)
	assert.True(t, x509.NewCertPool().AppendCertsFromPEM([]byte(i.read("bundle/rootfs/etc/ssl/certs/ca-certificates.crt"))))
	_, err := time.LoadLocationFromTZData("Prague", []byte(i.read("bundle/rootfs/usr/share/zoneinfo/Europe/Prague")))
	assert.NoError(t, err)

	dockerfile := inSources(t).read("Dockerfile")
	_, last, _ := strings.Cut(dockerfile, "FROM runtime AS gpmbridge\n")
	assert.Contains(t, dockerfile, "\nWORKDIR "+i.Config.WorkingDir+"\n")
	assert.Contains(t, dockerfile, "\nUSER "+i.Config.User+"\n")
	assert.Equal(t, map[string]any{"8080/tcp": section{}, "8081/tcp": section{}}, i.Config.ExposedPorts)
	assert.Contains(t, last, fmt.Sprintf("EXPOSE 8080 8081\nENTRYPOINT %s\nCMD %s\n", asJSON(t, i.Config.Entrypoint), asJSON(t, i.Config.Cmd)))

	said, err := i.try(i.command(nil, nil, []string{"init"})...)
	require.Error(t, err)
	assert.Contains(t, said, "read-only file system")

	v.save(section{"temporal": section{"address": testenv.Temporal(t), "task_queue": "image"}, "time_zone": "Europe/Prague"})
	v.run("chown", "-R", i.Config.User, ".")
	service := i.serve(v.admin, i.command(map[string]string{i.Config.WorkingDir: v.dir}, nil, i.Config.Cmd)...)
	v.sell()
	assert.Regexp(t, `Uid:\s+65532\s+65532`, i.run("cat", fmt.Sprintf("/proc/%d/status", service.PID())))
	assert.Zero(t, service.Stop(syscall.SIGTERM))
}
