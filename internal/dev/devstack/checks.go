package devstack

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/gpmbridge/gpmbridge/backend"
	"github.com/gpmbridge/gpmbridge/internal/platform/web"
)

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
	if old, _ := os.ReadFile(s.path(settingsFile)); len(old) > 0 && !bytes.Contains(old, []byte(ours)) {
		return fmt.Errorf("%s was not written by gpmbridge-dev: choose another folder with --dir", s.path(settingsFile))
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
