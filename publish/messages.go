package publish

import (
	"fmt"
	"slices"
	"strconv"

	"github.com/nats-io/nats.go"

	"github.com/sdr-jadce/sdr-jadce/frame"
)

const (
	detectionsToken = "detections"
	channelsToken   = "channels"
	symbolsToken    = "payload.symbols"
	pathsToken      = "paths.channels"
	// These two are followed by a device's id.
	messagePrefix = "message."
	devicePrefix  = "device."
	// JetStream stores 64 KiB of headers. devicesPerPart keeps within that unless the devices have many paths.
	maxHeaderBytes = 60 << 10
	devicesPerPart = 4096
	// headerRoom covers the subject and the message id, which count towards max_payload.
	headerRoom = 320
)

func subject(cell, token string) string { return "jadce." + cell + "." + token }

// leastPayload is the max_payload that one device needs, should every antenna be faulty.
func leastPayload(antennas int, perDevice bool) int {
	if perDevice {
		return 1200 + (40+42)*antennas
	}
	return 1200 + 40*antennas
}

// leastForSymbols is the max_payload that one device's symbols need, with their headers.
func leastForSymbols(count int) int { return 2*headerRoom + 8*count }

// messages encodes a record, in as many parts as the server's limit asks for.
func (s *natsSink) messages(r *Record) ([]*nats.Msg, error) {
	limit := int(s.maxPayload.Load()) - headerRoom
	isTooLarge := func(m *nats.Msg) bool {
		size := m.Size()
		return size > limit || size-len(m.Data) > maxHeaderBytes
	}
	for each := min(max(len(r.Devices), 1), devicesPerPart); ; each = (each + 1) / 2 {
		all := s.split(r, each)
		if !slices.ContainsFunc(all, isTooLarge) {
			return s.addDeviceMessages(s.addDecoded(all, r), r, limit), nil
		}
		if each == 1 {
			return nil, fmt.Errorf("frame %d does not fit the server's max_payload of %d bytes", r.Frame, s.maxPayload.Load())
		}
	}
}

func (s *natsSink) split(r *Record, each int) (all []*nats.Msg) {
	part := *r
	part.Parts = max((len(r.Devices)+each-1)/each, 1)
	for i := range part.Parts {
		part.Part, part.Devices = i+1, r.Devices[i*each:min((i+1)*each, len(r.Devices))]
		all = append(all, s.message(&part, detectionsToken, appendRecord(s.spare.take(256+128*len(part.Devices)), &part, Arrays{})))
		if slices.ContainsFunc(part.Devices, Device.hasPaths) { // before the channels, so that nobody must wait for them
			all = append(all, s.arrayMessage(&part, pathsToken, s.Antennas))
		}
		if r.Status == frame.OK {
			all = append(all, s.arrayMessage(&part, channelsToken, s.Antennas))
		}
		if r.SymbolCount > 0 {
			all = append(all, s.arrayMessage(&part, symbolsToken, r.SymbolCount))
		}
	}
	return all
}

func (s *natsSink) message(r *Record, token string, data []byte) *nats.Msg {
	m := &nats.Msg{Subject: subject(s.Cell, token), Data: data}
	if s.Durable {
		m.Header = nats.Header{nats.MsgIdHdr: {fmt.Sprintf("%s/%s/%d/%d/%s", s.Cell, r.Run, r.Frame, r.Part, token)}}
	}
	return m
}

// stamped is a message whose headers name its frame, since its body does not.
func (s *natsSink) stamped(r *Record, token string, data []byte) *nats.Msg {
	m := s.message(r, token, data)
	if m.Header == nil {
		m.Header = nats.Header{}
	}
	m.Header.Set("Frame", strconv.FormatInt(r.Frame, 10))
	m.Header.Set("Run", r.Run)
	return m
}

// addDecoded adds each device's bytes. They fit the server's limit, since their hexadecimal in the record did.
func (s *natsSink) addDecoded(all []*nats.Msg, r *Record) []*nats.Msg {
	for i := range r.Devices {
		if d := &r.Devices[i]; d.Message != nil {
			all = append(all, s.stamped(r, messagePrefix+strconv.Itoa(d.ID), slices.Clone(d.Message)))
		}
	}
	return all
}

func (s *natsSink) addDeviceMessages(all []*nats.Msg, r *Record, limit int) []*nats.Msg {
	for i := 0; s.DeviceSubjects && i < len(r.Devices); i++ {
		own := *r
		own.Devices = r.Devices[i : i+1]
		data := appendRecord(nil, &own, Arrays{Channels: true})
		if len(data) > limit { // leastPayload has room for the device's own channel only
			own.Devices = []Device{r.Devices[i].withBarePaths()}
			data = appendRecord(nil, &own, Arrays{Channels: true})
		}
		all = append(all, s.message(&own, devicePrefix+strconv.Itoa(r.Devices[i].ID), data))
	}
	return all
}

func (d Device) withBarePaths() Device {
	d.Paths = slices.Clone(d.Paths)
	for k := range d.Paths {
		d.Paths[k].Channel = nil
	}
	return d
}
