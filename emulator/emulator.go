package emulator

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"html/template"
	"net"
	"net/http"
	"strconv"
	"sync"
	"time"

	"golang.org/x/time/rate"
)

// Emulator is one location of GPM. It is an http.Handler, and safe for concurrent use.
type Emulator struct {
	cfg        Config
	handler    http.Handler
	server     *http.Server // Only after Listen.
	client     *http.Client
	tokenLimit *rate.Limiter
	faults     *faultList
	calls      callLog
	pages      *template.Template
	sessions   tickets[session]
	codes      tickets[authorization]

	// life ends at Close, and with it the deliveries and the calls that a fault holds up.
	life       context.Context
	end        context.CancelFunc
	deliveries sync.WaitGroup

	mu         sync.Mutex
	data       *records
	partnerURL string
	app        SignIn
	caller     cachedToken
}

// New makes an emulator for the caller to serve at cfg.URL. Close it after use.
func New(cfg Config) (*Emulator, error) {
	cfg, err := cfg.withDefaults()
	if err != nil {
		return nil, err
	}
	data, err := openRecords(cfg.Dir)
	if err != nil {
		return nil, err
	}
	e := &Emulator{
		cfg:        cfg,
		client:     newPartnerClient(cfg.OrderTimeout),
		tokenLimit: newTokenLimit(cfg.TokensPerMinute),
		faults:     newFaultList(),
		data:       data,
		pages:      parsePages(),
		partnerURL: cfg.PartnerURL,
		app:        cfg.SignIn,
	}
	e.life, e.end = context.WithCancel(context.Background())
	e.handler = e.routes()
	if len(data.keys.Keys) == 0 {
		e.RotateKeys()
	}
	return e, nil
}

// Listen makes an emulator and serves it at a TCP address until Close. For a free port, pass "127.0.0.1:0".
func Listen(address string, cfg Config) (*Emulator, error) {
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return nil, err
	}
	cfg.URL = cmp.Or(cfg.URL, localURL(listener.Addr().(*net.TCPAddr)))
	e, err := New(cfg)
	if err != nil {
		return nil, errors.Join(err, listener.Close())
	}
	e.server = &http.Server{Handler: e, ConnContext: noteConnection, ReadHeaderTimeout: 10 * time.Second}
	go func() { _ = e.server.Serve(listener) }() // It returns only at Close.
	return e, nil
}

func localURL(address *net.TCPAddr) string {
	if address.IP.IsUnspecified() {
		return "http://127.0.0.1:" + strconv.Itoa(address.Port)
	}
	return "http://" + address.String()
}

// URL is the emulator's address: the shop page, a partner's base_url and its api_url.
func (e *Emulator) URL() string { return e.cfg.URL }

// Issuer is the address of the realm, and the iss of its tokens.
func (e *Emulator) Issuer() string { return e.cfg.URL + e.cfg.realmPath() }

// SetPartnerURL changes where orders go.
func (e *Emulator) SetPartnerURL(address string) {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.partnerURL = address
}

// ServeHTTP serves all of GPM's routes, the shop and the control routes.
func (e *Emulator) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if err := e.data.journal.failure(); err != nil {
		http.Error(w, fmt.Sprintf("The emulator can no longer save its data: %v", err), http.StatusInternalServerError)
		return
	}
	e.handler.ServeHTTP(w, r)
}

// Close drops the orders still under way, and reports any failure to save to Config.Dir.
func (e *Emulator) Close() error {
	e.mu.Lock()
	e.end() // Under the lock, so that no delivery starts after the wait below.
	e.mu.Unlock()
	var err error
	if e.server != nil {
		err = e.server.Close()
	}
	e.deliveries.Wait()
	e.client.CloseIdleConnections()
	return errors.Join(err, e.data.journal.close())
}

// pause reports whether the whole time has passed before ctx or the emulator ended.
func (e *Emulator) pause(ctx context.Context, d time.Duration) bool {
	select {
	case <-time.After(d):
		return true
	case <-ctx.Done():
	case <-e.life.Done():
	}
	return false
}
