package monitor

import (
	"slices"
	"time"

	"github.com/sdr-jadce/sdr-jadce/publish"
)

// shownMessages bounds the list of the latest messages.
const shownMessages = 50

// message is what a device sent. Once it is made, nothing in it changes.
type message struct {
	ID    int             `json:"id"`
	Name  string          `json:"name"`
	Frame int64           `json:"frame"`
	AgeMS int64           `json:"ageMs"`
	Bytes publish.Message `json:"hex"`

	heard time.Time
}

func newMessage(frame int64, d *publish.Device, now time.Time) *message {
	return &message{ID: d.ID, Name: d.Name, Frame: frame, Bytes: slices.Clone(d.Message), heard: now}
}

func (m message) at(now time.Time) message {
	m.AgeMS = ageMS(m.heard, now)
	return m
}

// inbox is the latest messages of all devices.
type inbox []*message

func (in *inbox) add(m *message) { *in = append(lastOf(*in, shownMessages-1), m) }

func (in inbox) newestFirst(now time.Time) []message {
	messages := make([]message, 0, len(in))
	for _, m := range slices.Backward(in) {
		messages = append(messages, m.at(now))
	}
	return messages
}
