package devstack

import (
	"bytes"
	"cmp"
	"context"
	"crypto/rand"
	_ "embed"
	"encoding/base64"
	"errors"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"text/template"

	"github.com/gpmbridge/gpmbridge/config"
	"github.com/gpmbridge/gpmbridge/emulator"
	"github.com/gpmbridge/gpmbridge/internal/dev/samplebackend"
	"github.com/gpmbridge/gpmbridge/internal/platform/vendorcall"
)

// The files in Config.Dir that a user has a need for.
const (
	settingsFile = "gpmbridge.yaml"
	logFile      = "gpmbridge.log"
	tokenFile    = "admin-token"
	appTokenFile = "app-token"
	secretFile   = "webhook-secret"
)

// The names of the two tokens in the settings.
const (
	adminName = "dev"
	appName   = "app"
)

//go:embed settings.yaml.tmpl
var settingsText string

// prepareSettings has the service read the same file as the gpmbridge commands will.
func (s *Stack) prepareSettings(context.Context) (err error) {
	if err := errors.Join(s.checkFlags(), s.checkFolder(), checkEnvironment()); err != nil {
		return err
	}
	fresh := "whsec_" + base64.StdEncoding.EncodeToString([]byte(rand.Text()))
	if err := errors.Join(s.keep(tokenFile, "", rand.Text()), s.keep(appTokenFile, "", rand.Text()),
		s.keep(secretFile, s.cfg.WebhookSecret, fresh), s.writeSettings()); err != nil {
		return err
	}
	if s.settings, err = config.Load(s.path(settingsFile)); err != nil {
		return err
	}
	s.api = &vendorcall.Client{URL: s.cfg.Ports.Admin.url(), Token: s.settings.Admin.Tokens[adminName].Reveal()}
	return s.settings.CheckService()
}

func (s *Stack) webhookSecret() string {
	kept, _ := os.ReadFile(s.path(secretFile)) // It was written at the start.
	return strings.TrimSpace(string(kept))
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
	err = template.Must(template.New(settingsFile).Funcs(template.FuncMap{"text": quote}).Parse(settingsText)).Execute(&text, map[string]any{
		"Listen": ports.Service.address(), "Admin": ports.Admin.address(), "AdminName": adminName, "TokenFile": tokenFile,
		"AppName": appName, "AppTokenFile": appTokenFile,
		"Database": "sqlite:" + database, "Temporal": ports.Temporal.address(), "UI": ports.UI.url(),
		"GPM": s.shopURL(), "ClientID": emulator.DefaultClientID, "ClientSecret": emulator.DefaultClientSecret, "CallerID": emulator.DefaultCallerID,
		"Backend": cmp.Or(s.cfg.BackendURL, ports.Backend.url()+samplebackend.EventsPath), "SecretFile": secretFile,
		"WorkflowType": workflowType, "WorkflowQueue": workflowQueue,
		"Offers": s.cfg.Offers, "NeedsApproval": samplebackend.Enterprise,
		"Products": s.cfg.Products, "LoyaltyOffer": samplebackend.LoyaltyOffer().ID, "Sample": ports.Backend.url() + samplebackend.EventsPath,
		"App": ports.Backend.url() + samplebackend.SignedInPath, "Cauth": emulator.DefaultCauth, "ClaimsKey": emulator.DefaultClaimsKey,
	})
	if err != nil {
		return err
	}
	return os.WriteFile(s.path(settingsFile), text.Bytes(), 0o600)
}
