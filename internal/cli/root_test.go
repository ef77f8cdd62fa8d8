package cli

import (
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestVersionNeedsNoSettings(t *testing.T) {
	assert.Equal(t, "gpmbridge v1.2.3\n", succeed(t, "version", "--config", "absent.yaml"))
	assert.Equal(t, "gpmbridge v1.2.3\n", succeed(t, "--version"))
	assert.Equal(t, "v1.2.3", succeedAs[map[string]string](t, "version")["version"])
}

func TestAMistypedCommandFailsAndSaysWhy(t *testing.T) {
	for line, want := range map[string]string{
		"merchnat":                "did you mean merchant?",
		"sandbox stact":           "did you mean start?",
		"sandbox add-outlets key": "MID is missing\nSee: gpmbridge sandbox add-outlets --help",
		"merchant company 1 2":    `"2" is one argument too many`,
		"sandbox start  offer":    "argument 1 is empty",
		"merchant companies --x":  "unknown flag: --x",
	} {
		assert.Contains(t, fail(t, strings.Split(line, " ")...), want)
	}
}

func TestSettingsComeFromTheFlagTheFolderOrTheEnvironment(t *testing.T) {
	marketplace := useEmulator(t)
	settings, err := os.ReadFile(os.Getenv(configVariable))
	require.NoError(t, err)
	assert.Contains(t, fail(t, "merchant", "companies", "--config", "absent.yaml"), "absent.yaml")

	t.Chdir(t.TempDir())
	t.Setenv(configVariable, "")
	assert.Contains(t, fail(t, "merchant", "companies"), "there is no gpmbridge.yaml here")
	require.NoError(t, os.WriteFile(defaultConfigPath, settings, 0o600))
	assert.Equal(t, "[]\n", succeed(t, "merchant", "companies", "--json"))

	require.NoError(t, os.Remove(defaultConfigPath))
	t.Setenv("GPMBRIDGE_GPM", `{environment: uat1, locations: {cz: {client_id: a, client_secret: b, base_url: "`+marketplace.URL()+`"}}}`)
	assert.Contains(t, fail(t, "merchant", "companies"), "check the client id and secret")
}

func TestALocationMustBeChosenAmongSeveral(t *testing.T) {
	useEmulator(t)
	t.Setenv("GPMBRIDGE_GPM_LOCATIONS_SK_BASE_URL", "http://127.0.0.1:9")
	assert.Contains(t, fail(t, "merchant", "companies"), "choose one of [cz sk] with --location")
	assert.Contains(t, fail(t, "merchant", "companies", "--location", "at"), "gpm.locations.at is not set")
	assert.Contains(t, fail(t, "merchant", "companies", "--location", "sk"), "gpm.locations.sk.client_id is empty")
	succeed(t, "merchant", "companies", "--location", "CZ")
}

func TestTheShellCompletesCommandsAndLocations(t *testing.T) {
	assert.Contains(t, succeed(t, "completion", "bash"), "__start_gpmbridge")
	assert.Contains(t, succeed(t, "__complete", "sandbox", "ver"), "verify")
	assert.Contains(t, succeed(t, "__complete", "merchant", "companies", "--location", ""), "global")
}

func TestMerchantAndSandboxCommandsAreDocumentedAsTheyAre(t *testing.T) {
	page, err := os.ReadFile("../../docs/gpm-api.md")
	require.NoError(t, err)
	lines := regexp.MustCompile("gpmbridge (merchant|sandbox) [^`]+").FindAllString(string(page), -1)
	for _, parent := range (&App{}).rootCommand().Commands() {
		if slices.Contains([]string{"merchant", "sandbox"}, parent.Name()) {
			for _, cmd := range parent.Commands() {
				assert.Contains(t, string(page), "`"+parent.CommandPath()+" "+cmd.Use)
				lines = append(lines, cmd.Example)
			}
		}
	}
	for _, line := range lines {
		cmd, args, err := (&App{}).rootCommand().Find(strings.Fields(line)[1:])
		require.NoError(t, err, line)
		require.False(t, cmd.HasSubCommands(), line)
		require.NoError(t, cmd.ParseFlags(args), line)
		assert.NoError(t, cmd.ValidateArgs(cmd.Flags().Args()), line)
	}
}

func TestAwayFromATerminalOnlyLongWorkShowsProgress(t *testing.T) {
	var log strings.Builder
	p := (&App{Stderr: &log}).newProgress()
	p.nextLine = time.Now().Add(time.Hour)
	p.show(1, 3, "early")
	p.nextLine = time.Time{}
	p.show(2, 3, "late")
	assert.Equal(t, "late\n", log.String())
}

func TestTheOperatorsCommandsAreDocumentedWithTheirFlags(t *testing.T) {
	page, err := os.ReadFile("../../docs/operations.md")
	require.NoError(t, err)
	for _, name := range []string{"subscriptions", "operations", "entitlements", "reconcile", "init", "doctor", "migrate"} {
		parent, _, err := (&App{}).rootCommand().Find([]string{name})
		require.NoError(t, err)
		commands := parent.Commands()
		if len(commands) == 0 {
			commands = append(commands, parent)
		}
		for _, cmd := range commands {
			assert.Contains(t, string(page), "| `"+cmd.Parent().CommandPath()+" "+cmd.Use+"` |")
			for _, flag := range regexp.MustCompile(`(?m)^ +(--[\w-]+)`).FindAllStringSubmatch(cmd.LocalFlags().FlagUsages(), -1) {
				assert.Contains(t, string(page), "`"+flag[1])
			}
		}
	}
}
