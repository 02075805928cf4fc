package monitor

import (
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/sdr-jadce/sdr-jadce/frame"
	"github.com/sdr-jadce/sdr-jadce/internal/base/doubt"
	"github.com/sdr-jadce/sdr-jadce/pipeline"
)

const namespace = "jadce"

// secondsBuckets reach from one small solve to a stalled sink.
var secondsBuckets = []float64{25e-6, 50e-6, 1e-4, 2e-4, 5e-4, 1e-3, 1.5e-3, 2e-3, 5e-3, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 5}

type metrics struct {
	registry *prometheus.Registry
	frames   map[frame.Status]prometheus.Counter
	doubts   *prometheus.CounterVec

	undelivered, detections, iterations               prometheus.Counter
	cutShort, hurried, crowded, interfered, noSymbols prometheus.Counter
	noise, misfit, faults, interference               prometheus.Gauge
	lastFrame                                         prometheus.Gauge
	waiting, detecting, estimating, sending           prometheus.Observer
	latency                                           prometheus.Observer
}

func newMetrics(c Config, link func() linkState) *metrics {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	registry.MustRegister(linkCollector(link))
	if c.FeedCounts != nil {
		registry.MustRegister(feedCollector(c.FeedCounts))
	}
	add := promauto.With(registry)
	counter := func(name, help string) prometheus.Counter {
		return add.NewCounter(prometheus.CounterOpts{Namespace: namespace, Name: name, Help: help})
	}
	gauge := func(name, help string) prometheus.Gauge {
		return add.NewGauge(prometheus.GaugeOpts{Namespace: namespace, Name: name, Help: help})
	}
	seconds := func(name, help string) prometheus.HistogramOpts {
		return prometheus.HistogramOpts{Namespace: namespace, Name: name, Help: help, Buckets: secondsBuckets}
	}
	stages := add.NewHistogramVec(seconds("stage_seconds", "Time of a frame in each stage."), []string{"stage"})
	m := &metrics{
		registry:     registry,
		frames:       map[frame.Status]prometheus.Counter{},
		undelivered:  counter("undelivered_total", "Frames whose record did not reach every output, as in a NATS outage."),
		detections:   counter("detections_total", "Devices reported."),
		iterations:   counter("solver_iterations_total", "Iterations of the solver."),
		cutShort:     counter("cut_short_total", "Frames whose solution a budget cut short."),
		hurried:      counter("hurried_total", "Frames on which a live run spent less, to catch up."),
		crowded:      counter("noise_unreliable_total", "Frames too crowded to estimate the noise from."),
		interfered:   counter("interfered_total", "Frames whose noise window showed interference."),
		noSymbols:    counter("no_symbols_total", "Frames that were ok and lacked their payload's symbols."),
		noise:        gauge("noise_power", "Noise power of the last ok frame."),
		misfit:       gauge("misfit", "Misfit of the last ok frame."),
		faults:       gauge("faulty_antennas", "Antennas named in the faults of the last ok frame."),
		interference: gauge("interference_to_noise_ratio", "Interference over the noise in the last ok frame, as a plain ratio."),
		lastFrame:    gauge("last_frame_timestamp_seconds", "When the last record was published."),
		waiting:      stages.WithLabelValues("queue"),
		detecting:    stages.WithLabelValues("detect"),
		estimating:   stages.WithLabelValues("estimate"),
		sending:      stages.WithLabelValues("publish"),
		latency:      add.NewHistogram(seconds("latency_seconds", "From a frame's arrival to its publication.")),
	}
	frames := add.NewCounterVec(prometheus.CounterOpts{Namespace: namespace, Name: "frames_total", Help: "Frames, by status."}, []string{"status"})
	for _, status := range []frame.Status{frame.OK, frame.Lost, frame.Invalid, frame.Dropped} {
		m.frames[status] = frames.WithLabelValues(string(status))
	}
	m.doubts = add.NewCounterVec(prometheus.CounterOpts{Namespace: namespace, Name: "doubts_total", Help: "Ok frames, by doubt."}, []string{"doubt"})
	for _, d := range doubt.All {
		m.doubts.WithLabelValues(d.Word())
	}
	return m
}

func (m *metrics) observe(o *pipeline.Observation) {
	r := o.Record
	m.frames[r.Status].Add(float64(r.Frames))
	if o.Undelivered {
		m.undelivered.Add(float64(r.Frames))
	}
	m.lastFrame.Set(float64(time.Now().UnixMilli()) / 1e3)
	if r.Status != frame.OK {
		return
	}
	m.detections.Add(float64(len(r.Devices)))
	m.iterations.Add(float64(r.Iterations))
	for _, word := range r.Doubts {
		m.doubts.WithLabelValues(word).Inc()
	}
	countIf(m.cutShort, r.CutShort)
	countIf(m.hurried, r.Hurried)
	countIf(m.crowded, r.NoiseUnreliable)
	countIf(m.interfered, r.InterferenceDB != nil)
	countIf(m.noSymbols, r.NoSymbols != "")
	m.noise.Set(r.NoisePower)
	m.misfit.Set(r.Misfit)
	m.interference.Set(interferenceRatio(r))
	m.faults.Set(float64(len(r.Faults)))
	m.waiting.Observe(o.Waiting.Seconds())
	m.detecting.Observe(o.Detecting.Seconds())
	m.estimating.Observe(o.Estimating.Seconds())
	m.sending.Observe(o.Publishing.Seconds())
	m.latency.Observe(o.Latency.Seconds())
}

func countIf(counter prometheus.Counter, holds bool) {
	if holds {
		counter.Inc()
	}
}

// linkCollector gives nothing for a run that does not publish, so that an alert on the connection stays quiet there.
type linkCollector func() linkState

func (linkCollector) Describe(chan<- *prometheus.Desc) {}

func (link linkCollector) Collect(out chan<- prometheus.Metric) {
	s := link()
	if s.URL == "" {
		return
	}
	connected := 0.0
	if s.State == "connected" {
		connected = 1
	}
	out <- constMetric("nats_connected", "1 while the connection to NATS is up.", prometheus.GaugeValue, connected)
	out <- constMetric("nats_reconnects_total", "Times that the connection to NATS came back.", prometheus.CounterValue, float64(s.Reconnects))
}

func constMetric(name, help string, kind prometheus.ValueType, value float64) prometheus.Metric {
	return prometheus.MustNewConstMetric(prometheus.NewDesc(namespace+"_"+name, help, nil, nil), kind, value)
}

type feedCollector func() map[string]uint64

func (feedCollector) Describe(chan<- *prometheus.Desc) {}

func (counts feedCollector) Collect(out chan<- prometheus.Metric) {
	for name, count := range counts() {
		out <- constMetric("feed_"+name+"_total", "The live input's count of: "+name+".", prometheus.CounterValue, float64(count))
	}
}
