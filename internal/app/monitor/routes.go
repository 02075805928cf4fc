package monitor

import (
	"embed"
	"encoding/json"
	"fmt"
	"io/fs"
	"net"
	"net/http"
	"net/http/pprof"
	"strconv"
	"strings"
	"time"

	"github.com/prometheus/client_golang/prometheus/promhttp"
)

//go:embed page/index.html page/style.css page/*.js
var page embed.FS

// maxScrapes bounds the requests for /metrics that are served at once.
const maxScrapes = 4

func (m *Monitor) routes(c Config) http.Handler {
	files, _ := fs.Sub(page, "page") // the name is valid
	routes := http.NewServeMux()
	routes.Handle("GET /", http.FileServerFS(files))
	routes.Handle("GET /metrics", promhttp.HandlerFor(m.metrics.registry, promhttp.HandlerOpts{MaxRequestsInFlight: maxScrapes}))
	routes.HandleFunc("GET /healthz", serveHealth)
	routes.HandleFunc("GET /readyz", m.serveReadiness)
	routes.HandleFunc("GET /page/state", m.serveState)
	routes.HandleFunc("GET /page/devices", m.serveDevices)
	if c.Profiler {
		routes.HandleFunc("GET /debug/pprof/", pprof.Index)
		routes.HandleFunc("GET /debug/pprof/profile", pprof.Profile)
		routes.HandleFunc("GET /debug/pprof/trace", pprof.Trace)
	}
	return routes
}

func serveHealth(w http.ResponseWriter, _ *http.Request) { fmt.Fprintln(w, "ok") }

func (m *Monitor) serveReadiness(w http.ResponseWriter, _ *http.Request) {
	if !m.link.Load().isReady() {
		http.Error(w, "waiting for the inputs or for NATS", http.StatusServiceUnavailable)
		return
	}
	fmt.Fprintln(w, "ready")
}

// questionIn reads the run and the last frame that the browser knows, the device that it follows, and its pause.
func (m *Monitor) questionIn(r *http.Request) question {
	number := func(name string, absent int64) int64 {
		if value, err := strconv.ParseInt(r.FormValue(name), 10, 64); err == nil {
			return value
		}
		return absent
	}
	q := question{after: -1, device: int(number("device", strongestDevice)), pause: noPause}
	if r.FormValue("run") == m.view.Run { // another run's frames and pauses mean nothing here
		q.after, q.pause = number("after", -1), int(number("pause", noPause))
	}
	return q
}

func (m *Monitor) serveState(w http.ResponseWriter, r *http.Request) {
	s := m.view.snapshot(m.questionIn(r), time.Now())
	s.NATS = m.link.Load().state()
	writeJSON(w, s)
}

func (m *Monitor) serveDevices(w http.ResponseWriter, r *http.Request) {
	writeJSON(w, m.view.deviceRows(m.questionIn(r).pause, time.Now()))
}

func writeJSON(w http.ResponseWriter, value any) {
	w.Header().Set("Content-Type", "application/json")
	_ = json.NewEncoder(w).Encode(value) // a browser that has left needs no answer
}

// guard keeps other sites from reaching a loopback server under a name of their own.
func guard(next http.Handler, isLoopback bool) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		host, _, err := net.SplitHostPort(r.Host)
		if err != nil {
			host = strings.Trim(r.Host, "[]")
		}
		isForeignName := host != "localhost" && net.ParseIP(host) == nil
		if isLoopback && isForeignName {
			http.Error(w, "this server answers only to localhost or its IP address", http.StatusForbidden)
			return
		}
		w.Header().Set("Content-Security-Policy", "default-src 'self'; img-src 'self' data:")
		w.Header().Set("X-Content-Type-Options", "nosniff")
		w.Header().Set("Cache-Control", "no-store")
		next.ServeHTTP(w, r)
	})
}
