package publish

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/nats-io/nats.go"

	"github.com/sdr-jadce/sdr-jadce/frame"
	"github.com/sdr-jadce/sdr-jadce/internal/base/sample"
	"github.com/sdr-jadce/sdr-jadce/internal/format/npy"
)

const (
	detectionsToken = "detections"
	channelsToken   = "channels"
	// devicesPerPart keeps the Devices header within what JetStream stores.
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

// messages encodes a record, in as many parts as the server's limit asks for.
func (s *natsSink) messages(r *Record) ([]*nats.Msg, error) {
	limit := int(s.conn.MaxPayload()) - headerRoom
	for each := min(max(len(r.Devices), 1), devicesPerPart); ; each = (each + 1) / 2 {
		all := s.split(r, each)
		if !slices.ContainsFunc(all, func(m *nats.Msg) bool { return m.Size() > limit }) {
			return s.addDeviceMessages(all, r), nil
		} else if each == 1 {
			return nil, fmt.Errorf("frame %d does not fit the server's max_payload of %d bytes", r.Frame, s.conn.MaxPayload())
		}
	}
}

func (s *natsSink) split(r *Record, each int) (all []*nats.Msg) {
	part := *r
	part.Parts = max((len(r.Devices)+each-1)/each, 1)
	for i := range part.Parts {
		part.Part, part.Devices = i+1, r.Devices[i*each:min((i+1)*each, len(r.Devices))]
		all = append(all, s.message(&part, detectionsToken, appendRecord(make([]byte, 0, 256+96*len(part.Devices)), &part, false)))
		if r.Status == frame.OK {
			all = append(all, s.channelsMessage(&part))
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

func (s *natsSink) channelsMessage(r *Record) *nats.Msg {
	data, ids := npy.AppendHeader(make([]byte, 0, 128+8*len(r.Devices)*s.Antennas), 8, len(r.Devices), s.Antennas), []byte("[")
	for i, device := range r.Devices {
		if i > 0 {
			ids = append(ids, ',')
		}
		data, ids = append(data, sample.Bytes(device.Channel)...), strconv.AppendInt(ids, int64(device.ID), 10)
	}
	m := s.message(r, channelsToken, data)
	if m.Header == nil {
		m.Header = nats.Header{}
	}
	m.Header["Frame"], m.Header["Run"], m.Header["Devices"] = []string{strconv.FormatInt(r.Frame, 10)}, []string{r.Run}, []string{string(ids) + "]"}
	if r.Parts > 1 {
		m.Header["Part"], m.Header["Parts"] = []string{strconv.Itoa(r.Part)}, []string{strconv.Itoa(r.Parts)}
	}
	return m
}

func (s *natsSink) addDeviceMessages(all []*nats.Msg, r *Record) []*nats.Msg {
	for i := 0; s.DeviceSubjects && i < len(r.Devices); i++ {
		own := *r
		own.Devices = r.Devices[i : i+1]
		all = append(all, s.message(&own, "device."+strconv.Itoa(r.Devices[i].ID), appendRecord(nil, &own, true)))
	}
	return all
}

// attachChannels gives the last devices of a record the rows of a channels message.
func attachChannels(r *Record, header nats.Header, data []byte) error {
	var ids []int
	array, err := npy.ReadHeader(bytes.NewReader(data))
	if err = errors.Join(err, json.Unmarshal([]byte(header.Get("Devices")), &ids)); err != nil {
		return err
	}
	if array.Element != (npy.Element{Kind: 'c', Size: 8}) || array.Fortran || len(array.Shape) != 2 || array.Shape[0] != int64(len(ids)) ||
		len(ids) > len(r.Devices) || array.Start+8*array.Count() != int64(len(data)) {
		return errors.New("its array does not match its devices")
	}
	values, antennas := make([]complex64, array.Count()), int(array.Shape[1])
	sample.Float32.Decode(values, data[array.Start:])
	for i, id := range ids {
		device := &r.Devices[len(r.Devices)-len(ids)+i]
		if device.ID != id {
			return errors.New("its devices are not the record's")
		}
		device.Channel = values[i*antennas:][:antennas:antennas]
	}
	return nil
}
