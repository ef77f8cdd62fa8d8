package main

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/gpmbridge/gpmbridge/emulator"
)

func busyPort(port int, cause error, flag string) error {
	return fmt.Errorf("cannot use port %d: %w; choose another with %s", port, cause, flag)
}

func parseOffers(texts []string) ([]emulator.Offer, error) {
	var offers []emulator.Offer
	for _, text := range texts {
		id, rest, _ := strings.Cut(text, "=")
		name, capabilities, _ := strings.Cut(rest, ":")
		if id = strings.TrimSpace(id); id == "" {
			return nil, fmt.Errorf("--offer %q has no id; write ID[=NAME[:CAPABILITY,...]]", text)
		}
		offers = append(offers, emulator.Offer{ID: id, Name: name, Capabilities: strings.Fields(strings.ReplaceAll(capabilities, ",", " "))})
	}
	return offers, nil
}

func webhookSecret(flag string) (string, error) {
	if secret := cmp.Or(flag, os.Getenv("WEBHOOK_SECRET")); secret != "" {
		return secret, nil
	}
	return "", errors.New("give the backend's secret with --secret or in WEBHOOK_SECRET")
}
