package devstack

import (
	"bytes"
	"cmp"
	"context"
	"crypto/rand"
	_ "embed"
	"encoding/base64"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"text/template"

	"github.com/gpmbridge/gpmbridge/backend"
	"github.com/gpmbridge/gpmbridge/config"
	"github.com/gpmbridge/gpmbridge/emulator"
	"github.com/gpmbridge/gpmbridge/internal/dev/samplebackend"
	"github.com/gpmbridge/gpmbridge/internal/service/vendorcall"
	"github.com/gpmbridge/gpmbridge/internal/service/web"
)

// The files in Config.Dir that a user has a need for.
const (
	settingsName = "gpmbridge.yaml"
	logName      = "gpmbridge.log"
	tokenName    = "admin-token"
	appTokenName = "app-token"
	secretName   = "webhook-secret"
)

const adminName = "dev"

//go:embed settings.yaml.tmpl
var settingsText string

// prepareSettings has the service read the same file as the gpmbridge commands will.
func (s *Stack) prepareSettings(context.Context) (err error) {
	if err := errors.Join(s.checkFlags(), s.checkFolder(), checkEnvironment()); err != nil {
		return err
	}
	fresh := "whsec_" + base64.StdEncoding.EncodeToString([]byte(rand.Text()))
	if err := errors.Join(s.keep(tokenName, "", rand.Text()), s.keep(appTokenName, "", rand.Text()),
		s.keep(secretName, s.cfg.WebhookSecret, fresh), s.writeSettings()); err != nil {
		return err
	}
	if s.settings, err = config.Load(s.path(settingsName)); err != nil {
		return err
	}
	s.api = &vendorcall.Client{URL: s.cfg.Ports.Admin.url(), Token: s.settings.Admin.Tokens[adminName].Reveal()}
	return s.settings.CheckService()
}

func (s *Stack) webhookSecret() string {
	kept, _ := os.ReadFile(s.path(secretName)) // It was written at the start.
	return strings.TrimSpace(string(kept))
}

func (s *Stack) checkFlags() error {
	if given := s.cfg.BackendURL; given != "" && !web.IsAddress(given) {
		return errors.New("--backend must look like http://127.0.0.1:3000/gpm/events")
	}
	if name, queue, _ := strings.Cut(s.cfg.Workflow, "@"); s.cfg.Workflow != "" && (name == "" || queue == "" || s.cfg.BackendURL != "") {
		return errors.New("--workflow must look like ProvisionTenant@vendor, and takes the place of --backend")
	}
	if given := s.cfg.WebhookSecret; given != "" {
		if _, err := backend.NewHandler(backend.Manual{}, given); err != nil {
			return fmt.Errorf("--secret: %w", err)
		}
	}
	return nil
}

// checkFolder keeps --dir from overwriting the settings of a real service.
func (s *Stack) checkFolder() error {
	const ours = "# gpmbridge-dev writes this file"
	if old, _ := os.ReadFile(s.path(settingsName)); len(old) > 0 && !bytes.Contains(old, []byte(ours)) {
		return fmt.Errorf("%s was not written by gpmbridge-dev: choose another folder with --dir", s.path(settingsName))
	}
	return nil
}

// checkEnvironment keeps variables meant for a real service from leading made-up orders to its database or to GPM.
func checkEnvironment() error {
	for _, variable := range os.Environ() {
		name, value, _ := strings.Cut(variable, "=")
		for _, section := range []string{"LISTEN", "PUBLIC_URL", "TLS", "ADMIN", "DATABASE", "TEMPORAL", "GPM", "BACKEND", "OFFERS"} {
			if value != "" && strings.HasPrefix(name, "GPMBRIDGE_"+section) {
				return fmt.Errorf("%s would override what gpmbridge-dev sets up: unset it", name)
			}
		}
	}
	return nil
}

// keep writes a secret's file: the given one, else the one already there, else a fresh one.
func (s *Stack) keep(name, given, fresh string) error {
	if kept, _ := os.ReadFile(s.path(name)); given == "" && len(kept) > 0 {
		return nil
	}
	return os.WriteFile(s.path(name), []byte(cmp.Or(given, fresh)+"\n"), 0o600)
}

func (s *Stack) writeSettings() error {
	database, err := filepath.Abs(s.path("gpmbridge.db"))
	if err != nil {
		return err
	}
	ports := &s.cfg.Ports
	quote := func(text string) string { return strconv.Quote(strings.ReplaceAll(text, "${", "$${")) }
	workflowType, workflowQueue, _ := strings.Cut(s.cfg.Workflow, "@")
	var text bytes.Buffer
	err = template.Must(template.New(settingsName).Funcs(template.FuncMap{"text": quote}).Parse(settingsText)).Execute(&text, map[string]any{
		"Listen": ports.Service.address(), "Admin": ports.Admin.address(), "AdminName": adminName, "TokenFile": tokenName, "AppTokenFile": appTokenName,
		"Database": "sqlite:" + database, "Temporal": ports.Temporal.address(), "UI": ports.UI.url(),
		"GPM": s.shopURL(), "ClientID": emulator.DefaultClientID, "ClientSecret": emulator.DefaultClientSecret, "CallerID": emulator.DefaultCallerID,
		"Backend": cmp.Or(s.cfg.BackendURL, ports.Backend.url()+samplebackend.EventsPath), "SecretFile": secretName,
		"WorkflowType": workflowType, "WorkflowQueue": workflowQueue,
		"Offers": s.cfg.Offers, "NeedsApproval": samplebackend.Enterprise,
		"App": ports.Backend.url() + samplebackend.SignedInPath, "Cauth": emulator.DefaultCauth, "ClaimsKey": emulator.DefaultClaimsKey,
	})
	if err != nil {
		return err
	}
	return os.WriteFile(s.path(settingsName), text.Bytes(), 0o600)
}
