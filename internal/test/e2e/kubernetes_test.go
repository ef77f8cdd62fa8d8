//go:build linux && deployments

package e2e

import (
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/gpmbridge/gpmbridge/internal/test/launch"
	"github.com/gpmbridge/gpmbridge/internal/test/testenv"
)

// A kubernetes is a real API server with no controllers and no nodes. Its one namespace enforces the restricted standard.
type kubernetes struct{ shell }

func startKubernetes(t *testing.T) kubernetes {
	needs(t, "etcd", "kube-apiserver", "kubectl", "helm", "openssl")
	k := kubernetes{newShell(t)}
	k.env = []string{"KUBECONFIG=" + filepath.Join(k.dir, "kubeconfig"), "HOME=" + k.dir}
	etcd, server := testenv.FreeAddress(t), testenv.FreeAddress(t)
	k.serve(etcd, "etcd", "--data-dir=etcd", "--listen-client-urls=http://"+etcd, "--advertise-client-urls=http://"+etcd, "--listen-peer-urls=http://"+testenv.FreeAddress(t))
	k.write("tokens.csv", "secret,admin,admin,system:masters\n")
	k.run("openssl", "genrsa", "-out", "accounts.key", "2048")
	api := k.serve(server, "kube-apiserver", "--etcd-servers=http://"+etcd, "--bind-address=127.0.0.1", "--advertise-address=127.0.0.1", "--secure-port="+portOf(server),
		"--cert-dir=certs", "--token-auth-file=tokens.csv", "--service-account-key-file=accounts.key", "--service-account-signing-key-file=accounts.key",
		"--service-account-issuer=https://localhost", "--service-cluster-ip-range=10.0.0.0/24", "--endpoint-reconciler-type=none")
	t.Cleanup(api.Kill)
	k.write("kubeconfig", fmt.Sprintf(`{apiVersion: v1, kind: Config, current-context: c, users: [{name: u, user: {token: secret}}],
  clusters: [{name: c, cluster: {server: "https://%s", certificate-authority: certs/apiserver.crt}}],
  contexts: [{name: c, context: {cluster: c, user: u, namespace: shop}}]}`, server))
	testenv.Until(t, "the API server", func() bool {
		_, err := k.try("kubectl", "get", "--raw", "/readyz")
		return err == nil
	})
	k.run("kubectl", "create", "namespace", "shop")
	k.run("kubectl", "label", "namespace", "shop", "pod-security.kubernetes.io/enforce=restricted", "pod-security.kubernetes.io/warn=restricted")
	k.run("kubectl", "create", "serviceaccount", "default")
	return k
}

// addKind stands in for one of the Prometheus Operator's definitions. It checks no field.
func (k kubernetes) addKind(kind string) {
	k.write("kind.yaml", fmt.Sprintf(`apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata: {name: %[1]ss.monitoring.coreos.com}
spec: {group: monitoring.coreos.com, scope: Namespaced, names: {kind: %[2]s, plural: %[1]ss},
  versions: [{name: v1, served: true, storage: true, schema: {openAPIV3Schema: {type: object, x-kubernetes-preserve-unknown-fields: true}}}]}`, strings.ToLower(kind), kind))
	k.run("kubectl", "create", "-f", "kind.yaml")
	testenv.Until(k.t, "the kind "+kind, func() bool {
		_, err := k.try("kubectl", "get", strings.ToLower(kind)+"s")
		return err == nil
	})
}

// get decodes one field of an object, such as .spec.
func (k kubernetes) get(object, field string, into any) {
	k.t.Helper()
	require.NoError(k.t, json.Unmarshal([]byte(k.field(object, field)), into))
}

func (k kubernetes) field(object, field string) string {
	k.t.Helper()
	return k.run("kubectl", "get", object, "-o", "jsonpath={"+field+"}")
}

type probe struct{ HTTPGet struct{ Path, Port string } }

type podSpec struct {
	SecurityContext struct{ RunAsUser, RunAsGroup, FSGroup int }
	Volumes         []struct {
		Name      string
		ConfigMap *struct{ Name string }
		Secret    *struct {
			SecretName  string
			DefaultMode os.FileMode
		}
	}
	Containers []struct {
		Image string
		Args  []string
		Env   []struct{ Name, Value string }
		Ports []struct {
			Name          string
			ContainerPort int
		}
		VolumeMounts                                []struct{ Name, MountPath string }
		StartupProbe, LivenessProbe, ReadinessProbe probe
	}
}

// A pod is a workload's, as the API server has stored it. The test does what a kubelet would.
type pod struct {
	kubernetes
	podSpec
	image   *image
	volumes map[string]string // a folder for each name
}

func (k kubernetes) admit(workload string, from *image) *pod {
	k.t.Helper()
	// The standard is enforced on pods, which no controller makes here.
	k.write("pod.json", `{"apiVersion": "v1", "kind": "Pod", "metadata": {"name": "trial"}, "spec": `+k.field(workload, ".spec.template.spec")+"}")
	k.run("kubectl", "create", "--dry-run=server", "--warnings-as-errors", "-f", "pod.json")

	p := &pod{kubernetes: k, image: from, volumes: map[string]string{}}
	k.get(workload, ".spec.template.spec", &p.podSpec)
	require.Len(k.t, p.Containers, 1)
	require.True(k.t, strings.HasSuffix(p.Containers[0].Image, ":"+imageTag))
	require.Equal(k.t, from.Config.User, fmt.Sprintf("%d:%d", p.SecurityContext.RunAsUser, p.SecurityContext.RunAsGroup))
	for _, volume := range p.Volumes {
		p.volumes[volume.Name] = k.t.TempDir()
		require.NoError(k.t, os.Chmod(p.volumes[volume.Name], 0o777))
	}
	p.fillVolumes()
	return p
}

// fillVolumes writes a new set of files, and swaps the link that leads to them.
func (p *pod) fillVolumes() {
	for _, volume := range p.Volumes {
		files, mode, folder := map[string][]byte{}, os.FileMode(0o644), p.volumes[volume.Name]
		if volume.Secret != nil {
			p.get("secret/"+volume.Secret.SecretName, ".data", &files)
			mode = volume.Secret.DefaultMode
		} else if volume.ConfigMap != nil {
			var texts map[string]string
			p.get("configmap/"+volume.ConfigMap.Name, ".data", &texts)
			for name, text := range texts {
				files[name] = []byte(text)
			}
		}
		version := fmt.Sprint("..", time.Now().UnixNano())
		require.NoError(p.t, os.Mkdir(filepath.Join(folder, version), 0o755))
		for name, content := range files {
			require.NoError(p.t, os.WriteFile(filepath.Join(folder, version, name), content, mode))
			require.NoError(p.t, os.Chown(filepath.Join(folder, version, name), 0, p.SecurityContext.FSGroup))
			_ = os.Symlink("..data/"+name, filepath.Join(folder, name)) // It is there after the first time.
		}
		require.NoError(p.t, os.Symlink(version, filepath.Join(folder, "..next")))
		require.NoError(p.t, os.Rename(filepath.Join(folder, "..next"), filepath.Join(folder, "..data")))
	}
}

// command is the container's own or, with args, what kubectl exec would run in it.
func (p *pod) command(args ...string) []string {
	container, mounts := p.Containers[0], map[string]string{}
	for _, mount := range container.VolumeMounts {
		mounts[mount.MountPath] = p.volumes[mount.Name]
	}
	var env []string
	for _, variable := range container.Env {
		env = append(env, variable.Name+"="+variable.Value)
	}
	if args == nil {
		args = container.Args
	}
	return p.image.command(mounts, env, args)
}

func (p *pod) address(portName string) string {
	for _, port := range p.Containers[0].Ports {
		if port.Name == portName {
			return fmt.Sprint("127.0.0.1:", port.ContainerPort)
		}
	}
	p.t.Fatalf("the pod has no port %s", portName)
	return ""
}

func (p *pod) passes(check probe) bool {
	response, err := http.Get("http://" + p.address(check.HTTPGet.Port) + check.HTTPGet.Path)
	return err == nil && response.Body.Close() == nil && response.StatusCode == http.StatusOK
}

func (p *pod) start() *launch.Process {
	container := p.Containers[0]
	process := p.serve(p.address("metrics"), p.command()...)
	testenv.Until(p.t, "all probes to pass", func() bool {
		return p.passes(container.StartupProbe) && p.passes(container.LivenessProbe) && p.passes(container.ReadinessProbe)
	})
	return process
}

// helm installs or upgrades the release, and meanwhile runs the job that Helm waits for.
func (k kubernetes) helm(from *image, args ...string) (jobSaid string) {
	k.t.Helper()
	const job = "job/gpmbridge-migrate"
	var said string
	finished := make(chan error, 1)
	go func() {
		var err error
		said, err = k.try(append([]string{"helm"}, args...)...)
		finished <- err
	}()
	testenv.Until(k.t, "the migration's job", func() bool {
		if len(finished) > 0 {
			k.t.Fatalf("helm has ended without it: %v\n%s", <-finished, said)
		}
		_, err := k.try("kubectl", "get", job)
		return err == nil
	})
	jobSaid = k.run(k.admit(job, from).command()...)
	k.run("kubectl", "patch", job, "--subresource=status", "--type=merge", "--patch", fmt.Sprintf(`{"status": {"succeeded": 1, "startTime": %q, "completionTime": %[1]q,
		"conditions": [{"type": "SuccessCriteriaMet", "status": "True"}, {"type": "Complete", "status": "True"}]}}`, time.Now().UTC().Format(time.RFC3339)))
	err := <-finished
	require.NoError(k.t, err, said)
	require.NotContains(k.t, said, "PodSecurity")
	return jobSaid
}
