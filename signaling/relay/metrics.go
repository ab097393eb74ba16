package relay

import (
	"net/http"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/prometheus/client_golang/prometheus/promhttp"
)

// metrics has a fixed number of labels, as none holds anything that a peer chose.
type metrics struct {
	registry    *prometheus.Registry
	messages    *prometheus.CounterVec
	refusals    *prometheus.CounterVec
	routing     prometheus.Histogram
	turnBytes   prometheus.Counter
	turnDropped prometheus.Counter
	joinBytes   prometheus.Counter
	busFailures prometheus.Counter
}

// Metrics returns a handler of Prometheus metrics. Serve it on a private address:
// the relay's own port does not.
func (s *Server) Metrics() http.Handler {
	process := prometheus.NewRegistry()
	process.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	return promhttp.HandlerFor(prometheus.Gatherers{s.metrics.registry, process}, promhttp.HandlerOpts{})
}

func newMetrics(s *Server) *metrics {
	const prefix = "sleap_rtc_relay_"
	registry := prometheus.NewRegistry()
	factory := promauto.With(registry)
	gauge := func(name, help string, value func() int) {
		factory.NewGaugeFunc(prometheus.GaugeOpts{Name: prefix + name, Help: help}, func() float64 { return float64(value()) })
	}
	counter := func(name, help string) prometheus.CounterOpts {
		return prometheus.CounterOpts{Name: prefix + name, Help: help}
	}
	gauge("sockets", "Open WebSockets, TURN tunnels and joins included.", s.gate.count)
	gauge("peers", "Registered peers.", s.directory.peerCount)
	gauge("rooms", "Rooms with a peer on this node.", s.directory.roomCount)
	gauge("nodes", "Live nodes, this one included.", func() int { return 1 + len(s.nodes.live()) })
	gauge("turn_allocations", "TURN allocations.", s.allocations.count)
	gauge("join_ends", "Ends of joins, waiting or joined.", s.joins.count)
	return &metrics{
		registry:  registry,
		messages:  factory.NewCounterVec(counter("messages_total", "Messages served."), []string{"type"}),
		refusals:  factory.NewCounterVec(counter("refusals_total", "Messages, sockets and allocations refused."), []string{"code"}),
		turnBytes: factory.NewCounter(counter("turn_bytes_total", "Bytes handed to TURN allocations.")),
		turnDropped: factory.NewCounter(counter("turn_dropped_packets_total",
			"Packets for no allocation of the room, or for a full one.")),
		joinBytes:   factory.NewCounter(counter("join_bytes_total", "Bytes read from the ends of joins.")),
		busFailures: factory.NewCounter(counter("bus_failures_total", "Queries that another node did not answer.")),
		routing: factory.NewHistogram(prometheus.HistogramOpts{
			Name:    prefix + "routing_seconds",
			Help:    "Time from reading a message for another peer to queueing it.",
			Buckets: prometheus.ExponentialBuckets(10e-6, 4, 10),
		}),
	}
}

func (m *metrics) handled(kind string, took time.Duration) {
	rule := ruleFor(kind)
	if rule != noRule {
		m.routing.Observe(took.Seconds())
	}
	// These two are families of types, with endings of a peer's choosing.
	if rule == directRule {
		kind = "direct"
	}
	if rule == iconRule {
		kind = "server-icon"
	}
	m.messages.WithLabelValues(kind).Inc()
}
