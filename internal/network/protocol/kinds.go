package protocol

import (
	"maps"
	"net/url"
	"slices"
)

// Transport is how a feed's messages arrive.
type Transport int

// The transports.
const (
	Datagrams    Transport = iota // we listen on a UDP port
	ZeroMQSub                     // we connect to a PUB socket
	ZeroMQPull                    // we connect to a PUSH socket
	Subject                       // we subscribe at a NATS server
	KrakenServer                  // we connect to a KrakenSDR's IQ server
)

// Kind is all that the rest of the program knows about one kind of feed.
type Kind struct {
	Transport Transport
	// Parameters are those of its URL. IDParameter, if not "", is the one more that lists a stream for each lane.
	Parameters  []string
	IDParameter string
	// UsualFormat is the sample type where the user gives none, or "".
	UsualFormat string
	// UsualAntennas is those of a lane where the user gives none, or 0.
	UsualAntennas int
	// AntennasOf, if not nil, reads them from a message instead.
	AntennasOf func(Message) (int, error)
	NewDecoder func(Stream, url.Values) (Decoder, error)
}

// kinds is by URL scheme. A new feed is a file with its Decoder, and a row here.
var kinds = map[string]Kind{
	"rtp":      {Transport: Datagrams, NewDecoder: newRTP, IDParameter: "ssrc", UsualFormat: "ci16_be"},
	"udp":      {Transport: Datagrams, NewDecoder: newUDP, Parameters: []string{"header"}},
	"chdr":     {Transport: Datagrams, NewDecoder: newCHDR, Parameters: []string{"ticks", "width"}, UsualFormat: "ci16_le", UsualAntennas: 1},
	"vita49":   {Transport: Datagrams, NewDecoder: newVITA, IDParameter: "stream", Parameters: []string{"clock"}, UsualAntennas: 1},
	"zmq+sub":  {Transport: ZeroMQSub, NewDecoder: newZeroMQSub, Parameters: []string{"tags", "key"}, UsualFormat: "cf32_le"},
	"zmq+pull": {Transport: ZeroMQPull, NewDecoder: newZeroMQPull, Parameters: []string{"tags", "key"}, UsualFormat: "cf32_le"},
	"kraken":   {Transport: KrakenServer, NewDecoder: newKraken, UsualFormat: "cf32_le", AntennasOf: krakenAntennas},
	"nats":     {Transport: Subject, NewDecoder: newNATS, AntennasOf: natsAntennas},
	"tls":      {Transport: Subject, NewDecoder: newNATS, AntennasOf: natsAntennas},
}

// Schemes lists the URL schemes of feeds.
func Schemes() []string { return slices.Sorted(maps.Keys(kinds)) }

// parameters lists all that the Kind's URL may have.
func (k Kind) parameters() (names []string) {
	if k.IDParameter != "" {
		names = append(names, k.IDParameter)
	}
	names = append(names, k.Parameters...)
	if k.Transport == Datagrams {
		names = append(names, "interface")
	}
	return names
}
