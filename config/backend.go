package config

import (
	"encoding/base64"
	"maps"
	"regexp"
	"slices"
	"strings"
	"time"

	"golang.org/x/net/http/httpguts"
)

const (
	defaultBackendTimeout = 15 * time.Second
	maxBackendTimeout     = 30 * time.Minute // leaves room within the time limit of an activity
	secretAdvice          = "whsec_ followed by the output of `openssl rand -base64 32`"
)

// reservedHeaders are those that make a webhook what it is, or that HTTP itself manages.
var reservedHeaders = []string{
	"webhook-id", "webhook-timestamp", "webhook-signature",
	"content-type", "content-length", "content-encoding", "accept-encoding", "transfer-encoding", "connection", "upgrade",
}

// ownQueueSuffix ends the names that gpmbridge makes of temporal.task_queue. A vendor's worker there would take its tasks.
var ownQueueSuffix = regexp.MustCompile(`^-(backend(-ahead|-waiting)?|gpm-.+|database-.+)$`)

// Backend is the vendor's webhook, or else their workflow.
type Backend struct {
	URL string `yaml:"url"`
	// Secrets each sign every delivery, so that they can be rotated.
	Secrets []Secret      `yaml:"secrets"`
	Timeout time.Duration `yaml:"timeout"`
	// Headers go with every delivery, for a gateway in front of the backend.
	Headers map[string]Secret `yaml:"headers"`
	TLS     BackendTLS        `yaml:"tls"`
	// Lenient goes by an answer's status alone, whatever its body.
	Lenient bool `yaml:"lenient"`
	// Refusals is "hold" to have a refused start or change wait for a person. Empty means "final".
	Refusals string `yaml:"refusals"`
	// Workflow takes the place of URL and Secrets.
	Workflow *BackendWorkflow `yaml:"workflow"`
}

// BackendTLS holds a private CA to trust, and a certificate to show, when calling the webhook.
type BackendTLS struct {
	CAFile   string `yaml:"ca_file"`
	CertFile string `yaml:"cert_file"`
	KeyFile  string `yaml:"key_file"`
}

// BackendWorkflow is the vendor's own Temporal workflow, which is started for each operation.
type BackendWorkflow struct {
	Type      string `yaml:"type"`
	TaskQueue string `yaml:"task_queue"`
	// CodecURL is the vendor's codec server, which decodes results. It may hold a password.
	CodecURL Secret `yaml:"codec_url"`
}

// NewBackend returns a backend with the default timeout.
func NewBackend(url string, secrets ...Secret) *Backend {
	return &Backend{URL: url, Secrets: secrets, Timeout: defaultBackendTimeout}
}

func (p *problems) checkBackend(section string, b Backend, t Temporal) {
	p.atLeast(section+".timeout", b.Timeout, time.Millisecond)
	p.atMost(section+".timeout", b.Timeout, maxBackendTimeout)
	if !slices.Contains([]string{"", "final", "hold"}, b.Refusals) {
		p.add(section+".refusals", "must be final or hold")
	}
	if b.Workflow != nil {
		p.checkBackendWorkflow(section, b, t)
		return
	}
	p.require(section+".url", b.URL, "give your webhook's address, or leave backend out to fulfil orders by hand")
	if u := p.address(section+".url", b.URL); u != nil && u.Scheme != "https" && b.TLS != (BackendTLS{}) {
		p.add(section+".tls", "would not be used: backend.url must begin with https://")
	}
	p.together(section+".tls.cert_file", b.TLS.CertFile, section+".tls.key_file", b.TLS.KeyFile)
	p.checkWebhookSecrets(section, b.Secrets)
	p.checkHeaders(section, b.Headers)
}

func (p *problems) checkBackendWorkflow(section string, b Backend, t Temporal) {
	p.require(section+".workflow.type", b.Workflow.Type, "give the type of the workflow to start for each operation")
	p.require(section+".workflow.task_queue", b.Workflow.TaskQueue, "give the task queue that your own workers poll")
	if u := p.address(section+".workflow.codec_url", b.Workflow.CodecURL.Reveal()); u != nil && u.RawQuery+u.Fragment != "" {
		p.add(section+".workflow.codec_url", "must not hold a query or a fragment")
	}
	if b.Workflow.TaskQueue != "" && b.Workflow.TaskQueue == t.TaskQueue {
		p.add(section+".workflow.task_queue", "is the same as temporal.task_queue: your workers need a queue of their own")
	} else if suffix, found := strings.CutPrefix(b.Workflow.TaskQueue, t.TaskQueue); found && ownQueueSuffix.MatchString(suffix) {
		p.add(section+".workflow.task_queue", "is a queue that gpmbridge uses itself: choose a name that does not begin with temporal.task_queue")
	}
	forWebhook := map[string]bool{
		"url": b.URL != "", "secrets": len(b.Secrets) > 0, "headers": len(b.Headers) > 0, "tls": b.TLS != BackendTLS{}, "lenient": b.Lenient,
	}
	for _, key := range slices.Sorted(maps.Keys(forWebhook)) {
		if forWebhook[key] {
			p.add(section+"."+key, "is for a webhook, and backend.workflow takes the webhook's place: leave one of them out")
		}
	}
}

func (p *problems) checkWebhookSecrets(section string, secrets []Secret) {
	if len(secrets) == 0 {
		p.add(section+".secrets", "is empty: add %s", secretAdvice)
	}
	for i, secret := range secrets {
		p.checkWebhookSecret(item(section+".secrets", i), secret)
	}
}

// webhookKey is empty for a secret that cannot be read.
func webhookKey(secret Secret) []byte {
	key, err := base64.StdEncoding.DecodeString(strings.TrimPrefix(secret.Reveal(), "whsec_"))
	if err != nil {
		return nil
	}
	return key
}

func (p *problems) checkWebhookSecret(name string, secret Secret) {
	if len(webhookKey(secret)) == 0 {
		p.add(name, "is not a webhook secret: use %s", secretAdvice)
	}
}

func (p *problems) checkHeaders(section string, headers map[string]Secret) {
	for _, header := range slices.Sorted(maps.Keys(headers)) {
		switch name, value := section+".headers."+shown(header), headers[header].Reveal(); {
		case !httpguts.ValidHeaderFieldName(header):
			p.add(name, "is not a header's name: write it as `X-Api-Key: value`")
		case slices.Contains(reservedHeaders, strings.ToLower(header)):
			p.add(name, "is a header that gpmbridge sets itself: leave it out")
		case value == "":
			p.add(name, "is empty: give the header's value, or leave it out")
		case !httpguts.ValidHeaderFieldValue(value):
			p.add(name, "holds a line break or an invisible character")
		}
	}
}
