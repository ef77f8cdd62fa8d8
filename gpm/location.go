package gpm

import (
	"fmt"
	"slices"
	"strings"
)

// A Location is one deployment of GPM, with its own addresses and its own realm of users and clients.
type Location string

// The locations: one for each market, and one that spans them.
const (
	CZ     Location = "cz"
	SK     Location = "sk"
	AT     Location = "at"
	RO     Location = "ro"
	Global Location = "global"
)

// Locations lists every location.
func Locations() []Location { return []Location{CZ, SK, AT, RO, Global} }

// ParseLocation reads a location's name in either letter case.
func ParseLocation(name string) (Location, error) {
	location := Location(strings.ToLower(strings.TrimSpace(name)))
	if !slices.Contains(Locations(), location) {
		return "", fmt.Errorf("%q is not a location: use cz, sk, at, ro or global", name)
	}
	return location, nil
}

// A Locale is a language tag that GPM supports.
type Locale string

// The locales.
const (
	Czech    Locale = "cs-CZ"
	Slovak   Locale = "sk-SK"
	German   Locale = "de-AT"
	Romanian Locale = "ro-RO"
	English  Locale = "en-US"
)

// Locales lists every locale.
func Locales() []Locale { return []Locale{Czech, Slovak, German, Romanian, English} }

// Locale is the language of the location's market, and English for [Global].
func (l Location) Locale() Locale {
	switch l {
	case CZ:
		return Czech
	case SK:
		return Slovak
	case AT:
		return German
	case RO:
		return Romanian
	default:
		return English
	}
}

// An Environment is a stage of a location: production, or one of two for testing.
type Environment string

// The environments.
const (
	Live Environment = "live"
	UAT1 Environment = "uat1" // for development; runs ahead of Live
	UAT2 Environment = "uat2" // for acceptance; usually runs what Live does
)

// ParseEnvironment reads an environment's name in either letter case.
func ParseEnvironment(name string) (Environment, error) {
	switch env := Environment(strings.ToLower(strings.TrimSpace(name))); env {
	case Live, UAT1, UAT2:
		return env, nil
	default:
		return "", fmt.Errorf("%q is not an environment: use live, uat1 or uat2", name)
	}
}
