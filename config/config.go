// Package config reads and checks gpmbridge's settings.
//
// [Load] reads them from a YAML file and the environment; a Go program can start from [Default] instead.
// Either way, [Config.CheckService] or [Config.Check] then says whether they will do for the job at hand.
package config

import (
	"log/slog"
	"time"

	"github.com/gpmbridge/gpmbridge/gpm"
	"github.com/gpmbridge/gpmbridge/internal/platform/calendar"
	"github.com/gpmbridge/gpmbridge/models"
)

// Config holds every setting. docs/settings.md describes each.
type Config struct {
	// Listen is the address for GPM's calls and for sign-in.
	Listen string `yaml:"listen"`
	// PublicURL is where browsers reach Listen.
	PublicURL string `yaml:"public_url"`
	TLS       TLS    `yaml:"tls"`
	// MaxInFlight bounds the requests served at once on Listen.
	MaxInFlight int `yaml:"max_in_flight"`
	// Drain is how long a process that was told to stop goes on working, while /readyz fails.
	Drain time.Duration `yaml:"drain"`
	Admin Admin         `yaml:"admin"`
	// MetricsListen, which is optional, is an address that serves only health and metrics.
	MetricsListen string `yaml:"metrics_listen"`
	// Database is sqlite:PATH or a postgres:// address.
	Database     Secret `yaml:"database"`
	DatabasePool int    `yaml:"database_pool"`
	// EncryptionKeys are 32 bytes each, in base64. The first encrypts attributes, and all decrypt.
	EncryptionKeys []Secret `yaml:"encryption_keys"`
	Temporal       Temporal `yaml:"temporal"`
	Worker         Worker   `yaml:"worker"`
	GPM            GPM      `yaml:"gpm"`
	// Backend is nil when orders are fulfilled by hand, or by a Go program's own Provisioner.
	Backend *Backend         `yaml:"backend"`
	Offers  models.Catalogue `yaml:"offers"`
	// Products are by name. An offer that names none has Backend and [SSO.AppURL].
	Products  map[string]Product `yaml:"products"`
	Lifecycle Lifecycle          `yaml:"lifecycle"`
	// SSO is nil when sign-in is off.
	SSO *SSO `yaml:"sso"`
	// Notices lists who is told of what needs a person.
	Notices []Notice `yaml:"notices"`
	Log     Log      `yaml:"log"`
	// TimeZone is an IANA name, for days and months and for the times that people type and read. Empty means UTC.
	TimeZone string `yaml:"time_zone"`

	origins  map[string]string // where each setting was given, by name
	unfilled map[string]string // why a setting's ${…} has no value, which matters only to those who use it

	source         *source         // nil unless the settings came from Load
	databaseSource *databaseSource // nil unless the setting database names a file
}

// TLS makes a listener serve HTTPS, when both files are named.
type TLS struct {
	CertFile string `yaml:"cert_file"`
	KeyFile  string `yaml:"key_file"`
}

// Admin is the listener for the vendor API, the console, health and metrics.
type Admin struct {
	Listen string `yaml:"listen"`
	// Tokens are by name; the name goes into the trail.
	Tokens map[string]Secret `yaml:"tokens"`
	// Roles gives "app", "viewer", "support" or "operator" by a token's name. A token that is not named is an operator's.
	Roles map[string]string `yaml:"roles"`
	// Products limits a token, by its name, to some products. A token that is not named reaches all.
	Products map[string][]string `yaml:"products"`
	// Strict has the vendor API refuse a field or a filter that it does not know, instead of warning of it.
	Strict bool `yaml:"strict"`
	// SessionLength is how long a sign-in to the console lasts. Zero means 12 hours.
	SessionLength time.Duration `yaml:"session_length"`
	// OIDC is nil when only tokens open the console.
	OIDC *AdminOIDC `yaml:"oidc"`
	TLS  TLS        `yaml:"tls"`
	// URL is where commands reach the listener. [Load] derives it from Listen if it is not given.
	URL string `yaml:"url"`
	// ConsoleURL is where people's browsers reach the listener, if not at URL.
	ConsoleURL string `yaml:"console_url"`
}

// Temporal is the cluster that runs the workflows.
type Temporal struct {
	Address   string      `yaml:"address"`
	Namespace string      `yaml:"namespace"`
	TaskQueue string      `yaml:"task_queue"`
	UIURL     string      `yaml:"ui_url"`
	APIKey    Secret      `yaml:"api_key"`
	TLS       TemporalTLS `yaml:"tls"`
	// Actions lets whoever can send an update in the Temporal UI act on a subscription.
	Actions bool `yaml:"actions"`
}

// TemporalTLS secures the connection to Temporal.
type TemporalTLS struct {
	// Enabled is set by [Load] when any of the others, or an API key, is given.
	Enabled    bool   `yaml:"enabled"`
	CAFile     string `yaml:"ca_file"`
	CertFile   string `yaml:"cert_file"`
	KeyFile    string `yaml:"key_file"`
	ServerName string `yaml:"server_name"`
}

// Worker sizes a worker.
type Worker struct {
	Concurrency int `yaml:"concurrency"`
}

// Lifecycle times the handling of orders.
type Lifecycle struct {
	SyncWait        time.Duration `yaml:"sync_wait"`
	DuplicateWindow time.Duration `yaml:"duplicate_window"`
	RetryInitial    time.Duration `yaml:"retry_initial"`
	RetryMax        time.Duration `yaml:"retry_max"`
	AttentionAfter  time.Duration `yaml:"attention_after"`
	SweepEvery      time.Duration `yaml:"sweep_every"`
	ReconcileEvery  time.Duration `yaml:"reconcile_every"`
	// ProbeEvery is the pause between tries during an outage. Zero, or more than RetryMax, means RetryMax.
	ProbeEvery time.Duration `yaml:"probe_every"`
	// EraseAfter is how long after its cease a subscription is erased. Zero means never.
	EraseAfter time.Duration `yaml:"erase_after"`
	// KeepCalls is how long the log of calls keeps one. Zero records none.
	KeepCalls time.Duration `yaml:"keep_calls"`
	// KeepAudit is how long the audit log keeps an entry. Zero means for ever.
	KeepAudit time.Duration `yaml:"keep_audit"`
}

// SSO sets up sign-in.
type SSO struct {
	AppURL string `yaml:"app_url"`
	// Location is where a sign-in starts. Home-realm discovery does not need it among GPM.Locations.
	Location gpm.Location `yaml:"location"`
	// Keys all decrypt claims; the first starts sign-ins.
	Keys []SSOKey `yaml:"keys"`
	// Simple trusts the decrypted claims without an OIDC login.
	Simple bool `yaml:"simple"`
	// ClientID and ClientSecret are optional: see [Config.SignInClient].
	ClientID     string `yaml:"client_id"`
	ClientSecret Secret `yaml:"client_secret"`
}

// An SSOKey is a key that GPM encrypts claims with, and its id.
type SSOKey struct {
	CAuth string `yaml:"cauth"`
	Key   Secret `yaml:"key"`
}

// Log shapes the service's log.
type Log struct {
	Level slog.Level `yaml:"level"`
	// Format is "json" or "text".
	Format string `yaml:"format"`
}

// Default returns the settings that hold unless others are given. GPM has none, and must be filled in.
func Default() *Config {
	return &Config{
		Listen:       ":8080",
		MaxInFlight:  512,
		Admin:        Admin{Listen: "127.0.0.1:8081", SessionLength: 12 * time.Hour},
		Database:     NewSecret("sqlite:gpmbridge.db"),
		DatabasePool: 16,
		Temporal:     Temporal{Address: "127.0.0.1:7233", Namespace: "default", TaskQueue: "gpmbridge"},
		Worker:       Worker{Concurrency: 64},
		Lifecycle: Lifecycle{
			SyncWait:        3 * time.Second,
			DuplicateWindow: 10 * time.Minute,
			RetryInitial:    time.Second,
			RetryMax:        5 * time.Minute,
			AttentionAfter:  15 * time.Minute,
			SweepEvery:      10 * time.Second,
			ReconcileEvery:  24 * time.Hour,
			ProbeEvery:      10 * time.Second,
			KeepCalls:       30 * 24 * time.Hour,
			KeepAudit:       400 * 24 * time.Hour,
		},
		Log:      Log{Level: slog.LevelInfo, Format: "json"},
		TimeZone: "UTC",
	}
}

// Zone is the time zone that TimeZone names, or UTC if [Config.Check] would refuse that name.
func (c *Config) Zone() *time.Location {
	zone, err := calendar.Zone(c.TimeZone)
	if err != nil {
		return time.UTC
	}
	return zone
}

// setDefaults prepares a section that exists only once the settings mention it.
func setDefaults(section any) {
	switch section := section.(type) {
	case *Backend:
		section.Timeout = defaultBackendTimeout
	case *AdminOIDC:
		section.Claim = "groups"
	case *SSO:
		section.Location = gpm.Global
	case *models.Offer:
		section.Pausable = true
	}
}
