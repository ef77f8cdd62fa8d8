package config

// WithoutOrigins makes a loaded Config comparable with one built in Go.
func WithoutOrigins(c *Config) *Config {
	bare := *c
	bare.origins, bare.unfilled, bare.source = nil, nil, nil
	return &bare
}
