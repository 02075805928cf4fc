package monitor

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/prometheus/client_golang/prometheus/promhttp"
)

// expectMetrics takes the lines that a scrape must have, without their namespace, and returns all of it.
func expectMetrics(t *testing.T, m *metrics, lines ...string) string {
	t.Helper()
	response := httptest.NewRecorder()
	request := httptest.NewRequestWithContext(t.Context(), http.MethodGet, "/metrics", nil)
	promhttp.HandlerFor(m.registry, promhttp.HandlerOpts{}).ServeHTTP(response, request)
	text := response.Body.String()
	for _, line := range lines {
		if !strings.Contains(text, "\njadce_"+line+"\n") {
			t.Errorf("the metrics lack %q", line)
		}
	}
	return text
}

func TestMetricsTellAnOutageFromOverload(t *testing.T) {
	link := linkState{State: "off"}
	m := newMetrics(Config{}, func() linkState { return link })
	if strings.Contains(expectMetrics(t, m, "undelivered_total 0"), "jadce_nats") {
		t.Error("a run without NATS reports its connection")
	}

	link = linkState{State: "reconnecting", URL: "nats://127.0.0.1:4222"}
	outage := droppedFrames(0, 40, "NATS outage")
	outage.Undelivered = true
	m.observe(outage)
	m.observe(droppedFrames(40, 2, "overload"))
	expectMetrics(t, m, `frames_total{status="dropped"} 42`, "undelivered_total 40", "nats_connected 0")

	link.State = "connected"
	link.Reconnects = 1
	expectMetrics(t, m, "nats_connected 1", "nats_reconnects_total 1")
}

func TestMetricsFollowTheInterference(t *testing.T) {
	m := newMetrics(Config{}, func() linkState { return linkState{} })
	hit := okFrame(0)
	hit.Record.InterferenceDB = new(20.0)
	m.observe(hit)
	expectMetrics(t, m, "interference_to_noise_ratio 100", "interfered_total 1")
	m.observe(okFrame(1))
	expectMetrics(t, m, "interference_to_noise_ratio 0", "interfered_total 1")
}
