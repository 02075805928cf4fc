package protocol

import (
	"errors"
	"maps"
	"net"
	"net/url"
	"slices"
	"strconv"
	"strings"
)

// schemes lists each kind of feed's parameters, the first of which may name its lanes.
var schemes = map[string][]string{
	"rtp": {"ssrc", "interface"}, "vita49": {"stream", "interface"}, "udp": {"header", "interface"},
	"chdr": {"ticks", "width", "interface"}, "zmq+sub": {"tags"}, "zmq+pull": {"tags"}, "nats": nil, "tls": nil,
}

// Address is a feed's URL, with the SSRCs or stream ids that it lists.
type Address struct {
	*url.URL
	IDs []uint32
}

// Server is a NATS address without its subject.
func (a *Address) Server() string {
	return (&url.URL{Scheme: a.Scheme, User: a.User, Host: a.Host}).String()
}

// Subject is that of a NATS address.
func (a *Address) Subject() string { return strings.TrimPrefix(a.Path, "/") }

// ParseAddress checks a feed's URL. Its errors do not repeat the URL, which may hold a password.
func ParseAddress(input string) (*Address, error) {
	address, err := url.Parse(input)
	if err != nil {
		return nil, errors.New("not a valid URL")
	}
	parameters, known := schemes[address.Scheme]
	if !known {
		return nil, errors.New("the scheme must be one of " + strings.Join(slices.Sorted(maps.Keys(schemes)), ", "))
	}
	query, err := url.ParseQuery(address.RawQuery)
	if err != nil {
		return nil, err
	}
	for key := range query {
		if !slices.Contains(parameters, key) {
			return nil, errors.New("unknown parameter " + strconv.Quote(key) + "; this feed takes: " + strings.Join(parameters, ", "))
		}
	}
	f := &Address{URL: address}
	if parameters == nil {
		if subject := f.Subject(); subject == "" || strings.ContainsAny(subject, "*> \t\r\n") {
			return nil, errors.New("it needs one subject, without wildcards, as in nats://127.0.0.1:4222/iq.lab")
		}
	} else if port, err := strconv.ParseUint(address.Port(), 10, 16); err != nil || port == 0 {
		return nil, errors.New("it needs a port from 1 to 65535")
	} else if address.Hostname() == "" {
		address.Host = net.JoinHostPort("127.0.0.1", address.Port())
	}
	for word := range strings.FieldsFuncSeq(strings.Join(append(query["ssrc"], query["stream"]...), ","), func(r rune) bool { return r == ',' }) {
		base := 10
		if strings.HasPrefix(strings.ToLower(word), "0x") {
			base = 0
		}
		id, err := strconv.ParseUint(word, base, 32)
		if err != nil || slices.Contains(f.IDs, uint32(id)) {
			return nil, errors.New(parameters[0] + " " + strconv.Quote(word) + " is not a 32-bit number, or is repeated")
		}
		f.IDs = append(f.IDs, uint32(id))
	}
	return f, nil
}
