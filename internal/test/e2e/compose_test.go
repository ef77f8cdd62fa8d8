//go:build unix

package e2e

import (
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"
	"go.yaml.in/yaml/v3"

	"github.com/gpmbridge/gpmbridge/emulator"
	"github.com/gpmbridge/gpmbridge/internal/test/browsertest"
	"github.com/gpmbridge/gpmbridge/internal/test/launch"
	"github.com/gpmbridge/gpmbridge/internal/test/testenv"
)

type composeService struct {
	Build                   struct{ Target string }
	Command, Ports, Volumes []string
	Environment             map[string]string
	Image                   string
	Healthcheck             struct{ Test []string }
	DependsOn               yaml.Node `yaml:"depends_on"`
}

func composeServices(t *testing.T) map[string]composeService {
	t.Helper()
	var file struct{ Services map[string]composeService }
	require.NoError(t, yaml.Unmarshal([]byte(inSources(t).read("docker-compose.yml")), &file))
	require.NotEmpty(t, file.Services)
	return file.Services
}

func TestDockerComposeAcceptsTheFile(t *testing.T) {
	needs(t, "docker-compose")
	require.ElementsMatch(t, strings.Fields("service worker postgres temporal-schema temporal temporal-namespace temporal-ui emulator backend prometheus grafana"),
		strings.Fields(inSources(t).run("docker-compose", "config", "--services")))
}

func TestTheComposeFileKeepsToLoopbackAndNamesOnlyWhatExists(t *testing.T) {
	sources := inSources(t)
	for name, service := range composeServices(t) {
		for _, port := range service.Ports {
			require.Regexp(t, `^127\.0\.0\.1:`, port, name)
		}
		for _, volume := range service.Volumes {
			if source, _, _ := strings.Cut(volume, ":"); strings.HasPrefix(source, "./") {
				sources.run("ls", source)
			}
		}
		if target := service.Build.Target; target != "" {
			require.Contains(t, sources.read("Dockerfile"), " AS "+target+"\n")
		}
	}
}

func TestEachComposeServiceWaitsUntilWhatItNeedsIsReady(t *testing.T) {
	const healthy, done = "service_healthy", "service_completed_successfully"
	services := composeServices(t)
	for _, want := range []struct{ service, needs, condition string }{
		{"temporal-schema", "postgres", healthy},
		{"temporal", "temporal-schema", done},
		{"temporal-namespace", "temporal", healthy},
		{"temporal-ui", "temporal", healthy},
		{"service", "temporal-namespace", done},
		{"worker", "temporal-namespace", done},
	} {
		var waits map[string]struct{ Condition string }
		node := services[want.service].DependsOn
		require.NoError(t, node.Decode(&waits))
		require.Equal(t, want.condition, waits[want.needs].Condition, want)
		require.Equal(t, want.condition == healthy, len(services[want.needs].Healthcheck.Test) > 0, want)
	}
}

func TestTemporalsJobsAreOfItsServersVersion(t *testing.T) {
	services := composeServices(t)
	image, version, _ := strings.Cut(services["temporal"].Image, ":")
	require.Equal(t, "temporalio/server", image)
	for _, name := range []string{"temporal-schema", "temporal-namespace"} {
		require.Equal(t, "temporalio/admin-tools:"+version, services[name].Image)
		inSources(t).run("sh", "-n", "deploy/compose"+services[name].Command[0])
	}
}

// container runs a service's program with its command, variables and files, after changing the addresses in them.
func container(t *testing.T, service composeService, listensAt string, changes ...string) *launch.Process {
	t.Helper()
	s := newShell(t)
	for _, volume := range service.Volumes {
		source, inside := strings.Split(volume, ":")[0], strings.Split(volume, ":")[1]
		if strings.HasPrefix(source, "./") {
			s.write(filepath.Base(inside), strings.NewReplacer(changes...).Replace(inSources(t).read(source)))
		}
		changes = append(changes, inside, filepath.Join(s.dir, filepath.Base(inside)))
	}
	change := strings.NewReplacer(changes...).Replace
	for name, value := range service.Environment {
		s.env = append(s.env, name+"="+change(value))
	}
	command := []string{testenv.Program(t, service.Build.Target)}
	for _, word := range service.Command {
		command = append(command, change(word))
	}
	return s.serve(listensAt, command...)
}

func TestTheComposeArrangementWorksAsSeparateProcesses(t *testing.T) {
	services, free, workerAdmin := composeServices(t), freeAddresses(t), testenv.FreeAddress(t)
	database := services["postgres"].Environment
	changes := []string{
		"postgres://" + database["POSTGRES_USER"] + ":" + database["POSTGRES_PASSWORD"] + "@postgres:5432/" + database["POSTGRES_DB"] + "?sslmode=disable",
		testenv.Postgres(t),
		"temporal:7233", testenv.OwnTemporal(t, "--postgres", testenv.Postgres(t)).Address,
		"0.0.0.0:8080", free["port"], "service:8080", free["port"], "127.0.0.1:8080", free["port"],
		"service:8081", free["admin-port"],
		"gpm.localhost:8090", "localhost:" + portOf(free["gpm-port"]), "--port=8090", "--port=" + portOf(free["gpm-port"]),
		"backend:8070", free["sample-port"], "127.0.0.1:8070", free["sample-port"], "--port=8070", "--port=" + portOf(free["sample-port"]),
		"--host=0.0.0.0", "--host=127.0.0.1",
	}
	start := func(name, listensAt string) *launch.Process {
		return container(t, services[name], listensAt, append([]string{"0.0.0.0:8081", listensAt}, changes...)...)
	}
	start("emulator", free["gpm-port"])
	start("backend", free["sample-port"])
	service, worker := start("service", free["admin-port"]), start("worker", workerAdmin)

	operator := shell{t: t, dir: service.Dir, env: service.Env}
	require.Regexp(t, `pass +cease`, operator.run(testenv.Program(t, "gpmbridge"), "sandbox", "verify", emulator.SampleOfferID))
	healthCheck := append([]string{testenv.Program(t, "gpmbridge")}, services["service"].Healthcheck.Test[2:]...)
	operator.run(healthCheck...)
	for _, admin := range []string{free["admin-port"], workerAdmin} {
		require.Contains(t, fetch(t, "http://"+admin+"/metrics"), "gpmbridge_")
	}

	tab := browsertest.Open(t)
	tab.Go("http://localhost:" + portOf(free["gpm-port"]))
	tab.Follow("#buy")
	bought := tab.Text("[data-status=ACTIVE] dd")
	tab.Follow("#open")
	tab.WaitText("#signed-in", bought)

	require.Zero(t, worker.Stop(syscall.SIGTERM))
	require.Zero(t, service.Stop(syscall.SIGTERM))
	_, err := operator.try(healthCheck...)
	require.Error(t, err, "the health check notices a service that is gone")
}
