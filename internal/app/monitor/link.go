package monitor

import "github.com/nats-io/nats.go"

// Link is a run's connection to NATS. The zero Link stands for a run that does not publish.
type Link struct {
	Conn *nats.Conn
	// URL is shown on the page, so it must hold no credentials.
	URL string
}

// linkState is what the page shows of a Link.
type linkState struct {
	// State is starting, off, connected, reconnecting or closed.
	State      string `json:"state"`
	URL        string `json:"url"`
	Messages   uint64 `json:"messages"`
	Reconnects uint64 `json:"reconnects"`
}

// The methods take a nil Link for a run that is still starting.

func (l *Link) isConnected() bool { return l != nil && l.Conn != nil && l.Conn.IsConnected() }

func (l *Link) isReady() bool { return l != nil && (l.Conn == nil || l.isConnected()) }

func (l *Link) state() linkState {
	if l == nil {
		return linkState{State: "starting"}
	}
	if l.Conn == nil {
		return linkState{State: "off"}
	}
	counts := l.Conn.Stats()
	s := linkState{State: "reconnecting", URL: l.URL, Messages: counts.OutMsgs, Reconnects: counts.Reconnects}
	if l.Conn.IsConnected() {
		s.State = "connected"
	} else if l.Conn.IsClosed() {
		s.State = "closed"
	}
	return s
}
