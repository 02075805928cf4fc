// Package monitor serves the live page, Prometheus metrics and health routes. The pipeline only ever writes a
// bounded summary, which browsers poll, so that none of them can slow it.
package monitor

import (
	"embed"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"net/http"
	"net/http/pprof"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus/promhttp"
	"github.com/rs/zerolog"

	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
	"github.com/sdr-jadce/sdr-jadce/pipeline"
)

//go:embed page/index.html page/style.css page/*.js
var page embed.FS

// Config describes the run that is watched.
type Config struct {
	Cell, Run         string
	Devices, Antennas int
	Names             []string
	HasBeacon         bool
	// FeedCounts is nil for files. Truth, if not nil, lists the devices that sent in a frame, by rising id.
	FeedCounts func() map[string]uint64
	Truth      func(frame int64) []int
	Profiler   bool
	Log        zerolog.Logger
}

// Monitor is a running server. The methods of a nil Monitor, but for Observe, do nothing.
type Monitor struct {
	server  *http.Server
	url     string
	view    *view
	metrics *metrics
	isReady atomic.Pointer[func() bool]
}

// Serve listens on an address, which is on loopback unless it names a host.
func Serve(address string, c Config) (*Monitor, error) {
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
	m := &Monitor{url: "http://" + listener.Addr().String() + "/", view: newView(c), metrics: newMetrics(c)}
	m.server = &http.Server{
		Handler:           guard(m.routes(c), listener.Addr().(*net.TCPAddr).IP.IsLoopback()),
		ReadHeaderTimeout: 5 * time.Second, WriteTimeout: 2 * time.Minute, IdleTimeout: time.Minute,
	}
	go func() {
		if err := m.server.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
			c.Log.Error().Err(err).Msg("the page's server stopped")
		}
	}()
	return m, nil
}

func (m *Monitor) routes(c Config) http.Handler {
	files, _ := fs.Sub(page, "page") // the name is valid
	routes := http.NewServeMux()
	routes.Handle("GET /", http.FileServerFS(files))
	routes.Handle("GET /metrics", promhttp.HandlerFor(m.metrics.registry, promhttp.HandlerOpts{MaxRequestsInFlight: 4}))
	routes.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) { _, _ = fmt.Fprintln(w, "ok") })
	routes.HandleFunc("GET /readyz", func(w http.ResponseWriter, _ *http.Request) {
		if isReady := m.isReady.Load(); isReady == nil || !(*isReady)() {
			http.Error(w, "waiting for the inputs or for NATS", http.StatusServiceUnavailable)
			return
		}
		_, _ = fmt.Fprintln(w, "ready")
	})
	routes.HandleFunc("GET /page/state", func(w http.ResponseWriter, r *http.Request) {
		after, _ := strconv.ParseInt(r.FormValue("after"), 10, 64)
		device, err := strconv.Atoi(r.FormValue("device"))
		if err != nil {
			device = -1
		}
		w.Header().Set("Content-Type", "application/json")
		_ = json.NewEncoder(w).Encode(m.view.snapshot(after, device)) // a browser that has left needs no answer
	})
	if c.Profiler {
		routes.HandleFunc("GET /debug/pprof/", pprof.Index)
		routes.HandleFunc("GET /debug/pprof/profile", pprof.Profile)
		routes.HandleFunc("GET /debug/pprof/trace", pprof.Trace)
	}
	return routes
}

// guard keeps other sites from reaching a loopback server under a name of their own.
func guard(next http.Handler, isLoopback bool) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		host, _, err := net.SplitHostPort(r.Host)
		if err != nil {
			host = strings.Trim(r.Host, "[]")
		}
		if isLoopback && host != "localhost" && net.ParseIP(host) == nil {
			http.Error(w, "this server answers only to localhost or its IP address", http.StatusForbidden)
			return
		}
		w.Header().Set("Content-Security-Policy", "default-src 'self'; img-src 'self' data:")
		w.Header().Set("X-Content-Type-Options", "nosniff")
		w.Header().Set("Cache-Control", "no-store")
		next.ServeHTTP(w, r)
	})
}

// Observe is for pipeline.Config.
func (m *Monitor) Observe(o *pipeline.Observation) {
	m.metrics.observe(o)
	m.view.observe(o)
}

// URL is the page's.
func (m *Monitor) URL() string {
	if m == nil {
		return ""
	}
	return m.url
}

// SetReady gives /readyz its test. Until then it fails.
func (m *Monitor) SetReady(isReady func() bool) {
	if m != nil {
		m.isReady.Store(&isReady)
	}
}

// Close stops the server.
func (m *Monitor) Close() {
	if m != nil {
		_ = m.server.Close()
	}
}
