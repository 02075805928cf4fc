// Package monitor serves the live page, Prometheus metrics and health routes. The pipeline only ever writes a
// bounded summary, which browsers poll, so that none of them can slow it.
package monitor

import (
	"errors"
	"fmt"
	"net"
	"net/http"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"github.com/rs/zerolog"

	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
	"github.com/sdr-jadce/sdr-jadce/pipeline"
)

const (
	headerTimeout = 5 * time.Second
	// writeTimeout leaves room for a CPU profile, which takes 30 s by default.
	writeTimeout = 2 * time.Minute
	idleTimeout  = time.Minute
)

// Config describes the run that is watched.
type Config struct {
	Cell, Run         string
	Devices, Antennas int
	Names             []string
	// Period is the length of a frame, or 0 if it is unknown.
	Period time.Duration
	// NeedsLock says that frames follow a beacon or the pilots.
	NeedsLock               bool
	HasNoiseWindow, HasCode bool
	// FeedCounts is nil for files.
	FeedCounts func() map[string]uint64
	// Truth, if not nil, lists the devices that sent in a frame, by rising id.
	Truth    func(frame int64) []int
	Profiler bool
	Log      zerolog.Logger
}

// Monitor is a running server. The methods of a nil Monitor, but for Observe, do nothing.
type Monitor struct {
	server  *http.Server
	url     string
	view    *view
	metrics *metrics
	// link is nil until the run is ready.
	link atomic.Pointer[Link]
}

// Serve listens on an address, which is on loopback unless it names a host.
func Serve(address string, c Config) (*Monitor, error) {
	listener, err := listen(address)
	if err != nil {
		return nil, err
	}
	m := &Monitor{url: "http://" + listener.Addr().String() + "/", view: newView(c)}
	m.metrics = newMetrics(c, func() linkState { return m.link.Load().state() })
	isLoopback := listener.Addr().(*net.TCPAddr).IP.IsLoopback()
	m.server = &http.Server{
		Handler:           guard(m.routes(c), isLoopback),
		ReadHeaderTimeout: headerTimeout,
		WriteTimeout:      writeTimeout,
		IdleTimeout:       idleTimeout,
	}
	go func() {
		if err := m.server.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
			c.Log.Error().Err(err).Msg("the page's server stopped")
		}
	}()
	return m, nil
}

func listen(address string) (net.Listener, error) {
	if _, err := strconv.Atoi(address); err == nil {
		address = ":" + address
	}
	if strings.HasPrefix(address, ":") {
		address = "127.0.0.1" + address
	}
	if _, err := net.ResolveTCPAddr("tcp", address); err != nil {
		return nil, refusal.Errorf("http %q: must be [HOST]:PORT: %w", address, err)
	}
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return nil, fmt.Errorf("http: %w", err)
	}
	return listener, nil
}

// Observe is for pipeline.Config.
func (m *Monitor) Observe(o *pipeline.Observation) {
	m.metrics.observe(o)
	m.view.observe(o, time.Now())
}

// URL is the page's.
func (m *Monitor) URL() string {
	if m == nil {
		return ""
	}
	return m.url
}

// SetReady says that the inputs are open, and where the run publishes. Until then /readyz fails.
func (m *Monitor) SetReady(link Link) {
	if m != nil {
		m.link.Store(&link)
	}
}

// Close stops the server.
func (m *Monitor) Close() {
	if m != nil {
		_ = m.server.Close()
	}
}
