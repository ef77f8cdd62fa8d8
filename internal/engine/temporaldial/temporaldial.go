// Package temporaldial makes a Temporal client from the settings, for the service and for commands.
package temporaldial

import (
	"github.com/gpmbridge/gpmbridge/config"
	"github.com/gpmbridge/gpmbridge/worker"
)

// Dial asks for the settings again at each call, so that a reload can change the API key. client holds what the settings do not say.
func Dial(current func() config.Temporal, client worker.ClientConfig) (*worker.Client, error) {
	settings := current()
	client.Address, client.Namespace, client.TaskQueue = settings.Address, settings.Namespace, settings.TaskQueue
	if !settings.APIKey.IsZero() {
		client.APIKey = func() string { return current().APIKey.Reveal() }
	}
	if settings.TLS.Enabled {
		var err error
		if client.TLS, err = secure(settings); err != nil {
			return nil, err
		}
	}
	return worker.Dial(client)
}
