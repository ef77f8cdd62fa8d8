//go:build linux && deployments

package e2e

import (
	"bufio"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gpmbridge/gpmbridge/internal/test/testenv"
)

func needsRoot(t *testing.T) {
	t.Helper()
	if os.Geteuid() != 0 {
		testenv.Lacks(t, "only root can mount, and change to another user")
	}
}

// A scratchSystem is this one, except that changes to its system folders are private, and go with the test.
// It seems to run systemd, but its systemctl only writes down what it is asked.
type scratchSystem struct {
	shell
	enter []string
}

func newScratchSystem(t *testing.T) scratchSystem {
	s := newShell(t)
	holder := exec.Command("unshare", "--mount", "sh", "-ec", `
		for folder in etc usr var; do
			mkdir $folder $folder.work
			mount -t overlay -o lowerdir=/$folder,upperdir=$PWD/$folder,workdir=$PWD/$folder.work overlay /$folder
		done
		mount -t tmpfs tmpfs /run
		mkdir -p /run/systemd/system
		rm -f /usr/bin/systemctl
		printf '#!/bin/sh\necho "$*" >>/run/systemctl.log\n' >/usr/bin/systemctl
		chmod +x /usr/bin/systemctl
		echo ready
		exec cat`)
	holder.Dir, holder.Stderr = s.dir, os.Stderr
	input, err := holder.StdinPipe()
	require.NoError(t, err)
	output, err := holder.StdoutPipe()
	require.NoError(t, err)
	require.NoError(t, holder.Start())
	t.Cleanup(func() { _, _ = input.Close(), holder.Wait() })
	_, err = bufio.NewReader(output).ReadString('\n')
	require.NoError(t, err, "mount the overlays")
	return scratchSystem{s, []string{"nsenter", "--mount", "--target", strconv.Itoa(holder.Process.Pid), "sh", "-ec"}}
}

func (s scratchSystem) command(script string) []string {
	return append(s.enter[:len(s.enter):len(s.enter)], script)
}

func (s scratchSystem) sh(script string) string {
	s.t.Helper()
	return s.run(s.command(script)...)
}

// unit is the command that systemd would run for an installed unit, as its user and in its folder.
func (s scratchSystem) unit(name string) string {
	text := s.sh("cat /usr/lib/systemd/system/" + name)
	setting := func(key string) string {
		if found := regexp.MustCompile(`(?m)^` + key + `=(.*)$`).FindStringSubmatch(text); found != nil {
			return found[1]
		}
		return ""
	}
	return "cd " + setting("WorkingDirectory") + "; umask " + setting("UMask") + "; exec setpriv --no-new-privs --init-groups --reuid " + setting("User") +
		" --regid " + setting("Group") + " env -i PATH=/usr/bin:/bin " + setting("Environment") + " " + setting("ExecStart")
}

func makePackage(t *testing.T, version string) string {
	dist := t.TempDir()
	inSources(t).run("make", "-o", "build", "deb", "DIST="+dist, "VERSION="+version)
	made, err := filepath.Glob(filepath.Join(dist, "*.deb"))
	require.NoError(t, err)
	require.Len(t, made, 1)
	return made[0]
}

func TestThePackageInstallsSellsUpgradesAndLeavesItsData(t *testing.T) {
	needsRoot(t)
	needs(t, "dpkg", "systemd-analyze", "unshare", "nsenter", "setpriv")
	const settings = "/etc/gpmbridge/gpmbridge.yaml"
	system, v := newScratchSystem(t), newVendor(t)
	assert.Contains(t, system.sh("dpkg --install "+makePackage(t, "v1.0.0-rc1")), "Fill in "+settings)
	assert.Equal(t, "root:gpmbridge 640\ngpmbridge:gpmbridge 700\ngpmbridge:gpmbridge 700\n",
		system.sh("stat -c '%U:%G %a' "+settings+" /var/lib/gpmbridge /var/backups/gpmbridge"))

	assert.Empty(t, system.sh("systemd-analyze verify /usr/lib/systemd/system/gpmbridge*"))
	for _, unit := range []string{"gpmbridge.service", "gpmbridge-backup.service"} {
		report := system.sh("systemd-analyze security --offline=true --threshold=29 /usr/lib/systemd/system/" + unit)
		t.Log(regexp.MustCompile(`Overall.*`).FindString(report))
	}

	// The first settings, filled in as the manual says.
	filled := system.sh("cat " + settings)
	require.NotContains(t, filled, "\ntemporal:")
	filled = regexp.MustCompile(`(?m)^gpm:\n( .*\n)+`).ReplaceAllLiteralString(filled, "gpm: "+asJSON(t, v.settings["gpm"])+"\n")
	filled = strings.NewReplacer(":8080", v.public, "127.0.0.1:8081", v.admin, "drain: 5s", "drain: 0s").Replace(filled)
	system.write("filled", filled+"backend: "+asJSON(t, v.settings["backend"])+"\nlifecycle: {reconcile_every: 0s}\n")
	system.sh("cat " + filepath.Join(system.dir, "filled") + " >" + settings)

	service := system.serve(v.admin, system.command(system.unit("gpmbridge.service"))...)
	id := v.sell()
	assert.Regexp(t, `(?m)^ok +temporal data`, system.sh("gpmbridge doctor"))

	system.sh("cd /var/backups/gpmbridge; touch -d '15 days ago' gpmbridge-20000101T000000Z.db mine.db; touch -d '13 days ago' gpmbridge-20000102T000000Z.db")
	system.sh(system.unit("gpmbridge-backup.service"))
	assert.Regexp(t, `^gpmbridge-20000102T000000Z.db\ngpmbridge-\d{8}T\d{6}Z.db\nmine.db\n$`, system.sh("ls -A /var/backups/gpmbridge"))

	system.sh("rm /run/systemctl.log")
	assert.NotContains(t, system.sh("dpkg --install --refuse-downgrade "+makePackage(t, "v1.0.0")), "downgrade")
	assert.Equal(t, "daemon-reload\ndaemon-reload\ntry-restart gpmbridge.service\n", system.sh("cat /run/systemctl.log"))
	require.Zero(t, service.Stop(syscall.SIGTERM))
	require.NoError(t, service.Start())
	v.sell()
	assert.Contains(t, system.sh("gpmbridge subscriptions list"), id)
	require.Zero(t, service.Stop(syscall.SIGTERM))

	data := "sha256sum " + settings + " /var/lib/gpmbridge/gpmbridge.db /var/backups/gpmbridge/*"
	before := system.sh(data)
	system.sh("dpkg --remove gpmbridge; dpkg --purge gpmbridge; test ! -e /usr/bin/gpmbridge-standalone")
	assert.Contains(t, system.sh("cat /run/systemctl.log"), "disable --now gpmbridge.service")
	assert.Equal(t, before, system.sh(data))
}
