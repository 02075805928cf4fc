package monitor

import (
	"math"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/sdr-jadce/sdr-jadce/frame"
	"github.com/sdr-jadce/sdr-jadce/pipeline"
)

const namespace = "jadce"

type metrics struct {
	registry                                  *prometheus.Registry
	frames                                    map[frame.Status]prometheus.Counter
	detections, iterations, cutShort, crowded prometheus.Counter
	noise, misfit, faults, lastFrame          prometheus.Gauge
	interference                              prometheus.Gauge
	waiting, detecting, estimating, sending   prometheus.Observer
	latency                                   prometheus.Observer
}

func newMetrics(c Config) *metrics {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	if c.FeedCounts != nil {
		registry.MustRegister(feedCollector(c.FeedCounts))
	}
	add, buckets := promauto.With(registry), []float64{25e-6, 50e-6, 1e-4, 2e-4, 5e-4, 1e-3, 1.5e-3, 2e-3, 5e-3, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 5}
	counter := func(name, help string) prometheus.Counter {
		return add.NewCounter(prometheus.CounterOpts{Namespace: namespace, Name: name, Help: help})
	}
	gauge := func(name, help string) prometheus.Gauge {
		return add.NewGauge(prometheus.GaugeOpts{Namespace: namespace, Name: name, Help: help})
	}
	frames := add.NewCounterVec(prometheus.CounterOpts{Namespace: namespace, Name: "frames_total", Help: "Frames, by status."}, []string{"status"})
	stages := add.NewHistogramVec(prometheus.HistogramOpts{Namespace: namespace, Name: "stage_seconds", Help: "Time of a frame in each stage.", Buckets: buckets}, []string{"stage"})
	m := &metrics{
		registry: registry, frames: map[frame.Status]prometheus.Counter{},
		detections:   counter("detections_total", "Devices reported."),
		iterations:   counter("solver_iterations_total", "Iterations of the solver."),
		cutShort:     counter("cut_short_total", "Frames whose solution a budget cut short."),
		crowded:      counter("noise_unreliable_total", "Frames too crowded to estimate the noise from."),
		noise:        gauge("noise_power", "Noise power of the last ok frame."),
		misfit:       gauge("misfit", "Misfit of the last ok frame."),
		faults:       gauge("faulty_antennas", "Antennas named in the faults of the last ok frame."),
		interference: gauge("interference_to_noise_ratio", "Interference over the noise in the last ok frame, as a plain ratio."),
		lastFrame:    gauge("last_frame_timestamp_seconds", "When the last record was published."),
		waiting:      stages.WithLabelValues("queue"), detecting: stages.WithLabelValues("detect"),
		estimating: stages.WithLabelValues("estimate"), sending: stages.WithLabelValues("publish"),
		latency: add.NewHistogram(prometheus.HistogramOpts{Namespace: namespace, Name: "latency_seconds", Help: "From a frame's arrival to its publication.", Buckets: buckets}),
	}
	for _, status := range []frame.Status{frame.OK, frame.Lost, frame.Invalid, frame.Dropped} {
		m.frames[status] = frames.WithLabelValues(string(status))
	}
	return m
}

func (m *metrics) observe(o *pipeline.Observation) {
	r := o.Record
	m.frames[r.Status].Add(float64(r.Frames))
	m.lastFrame.Set(float64(time.Now().UnixMilli()) / 1e3)
	if r.Status != frame.OK {
		return
	}
	m.detections.Add(float64(len(r.Devices)))
	m.iterations.Add(float64(r.Iterations))
	if r.CutShort {
		m.cutShort.Inc()
	}
	if r.NoiseUnreliable {
		m.crowded.Inc()
	}
	m.noise.Set(r.NoisePower)
	m.misfit.Set(r.Misfit)
	interference := 0.0
	if r.InterferenceDB != nil {
		interference = math.Pow(10, *r.InterferenceDB/10)
	}
	m.interference.Set(interference)
	m.faults.Set(float64(len(r.Faults)))
	m.waiting.Observe(o.Waiting.Seconds())
	m.detecting.Observe(o.Detecting.Seconds())
	m.estimating.Observe(o.Estimating.Seconds())
	m.sending.Observe(o.Publishing.Seconds())
	m.latency.Observe(o.Latency.Seconds())
}

type feedCollector func() map[string]uint64

func (feedCollector) Describe(chan<- *prometheus.Desc) {}

func (counts feedCollector) Collect(out chan<- prometheus.Metric) {
	for name, count := range counts() {
		out <- prometheus.MustNewConstMetric(prometheus.NewDesc(namespace+"_feed_"+name+"_total", "The live input's count of: "+name+".", nil, nil),
			prometheus.CounterValue, float64(count))
	}
}
