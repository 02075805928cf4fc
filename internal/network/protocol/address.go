package protocol

import (
	"errors"
	"fmt"
	"net"
	"net/url"
	"slices"
	"strconv"
	"strings"
)

// Address is a feed's URL, with its Kind and the SSRCs or stream ids that it lists.
type Address struct {
	*url.URL
	Kind Kind
	IDs  []uint32
}

// Server is a NATS address without its subject.
func (a *Address) Server() string {
	return (&url.URL{Scheme: a.Scheme, User: a.User, Host: a.Host}).String()
}

// Subject is that of a NATS address.
func (a *Address) Subject() string { return strings.TrimPrefix(a.Path, "/") }

// ParseAddress checks a feed's URL. Its errors do not repeat the URL, which may hold a password.
func ParseAddress(input string) (*Address, error) {
	parsed, err := url.Parse(input)
	if err != nil {
		return nil, errors.New("not a valid URL")
	}
	kind, known := kinds[parsed.Scheme]
	if !known {
		return nil, errors.New("the scheme must be one of " + strings.Join(Schemes(), ", "))
	}
	query, err := url.ParseQuery(parsed.RawQuery)
	if err != nil {
		return nil, err
	}
	query = lowerCase(query)
	parsed.RawQuery = query.Encode()
	for key := range query {
		if !slices.Contains(kind.parameters(), key) {
			return nil, fmt.Errorf("unknown parameter %q; this feed takes: %s", key, strings.Join(kind.parameters(), ", "))
		}
	}
	address := &Address{URL: parsed, Kind: kind}
	if err := address.resolvePlace(); err != nil {
		return nil, err
	}
	if address.IDs, err = parseIDs(query[kind.IDParameter]); err != nil {
		return nil, fmt.Errorf("%s %w", kind.IDParameter, err)
	}
	return address, nil
}

// lowerCase lets parameters be typed in any case. Only the name of an interface keeps its own.
func lowerCase(query url.Values) url.Values {
	lower := url.Values{}
	for key, values := range query {
		key = strings.ToLower(key)
		for _, value := range values {
			if key != "interface" {
				value = strings.ToLower(value)
			}
			lower.Add(key, value)
		}
	}
	return lower
}

// resolvePlace checks the subject or the port, and makes an empty host loopback.
func (a *Address) resolvePlace() error {
	if a.Kind.Transport == Subject {
		if a.Subject() == "" || strings.ContainsAny(a.Subject(), "*> \t\r\n") {
			return errors.New("it needs one subject, without wildcards, as in nats://127.0.0.1:4222/iq.lab")
		}
		return nil
	}
	if port, err := strconv.ParseUint(a.Port(), 10, 16); err != nil || port == 0 {
		return errors.New("it needs a port from 1 to 65535")
	}
	if a.Hostname() == "" {
		a.Host = net.JoinHostPort("127.0.0.1", a.Port())
	}
	return nil
}

// parseIDs reads lists of decimal or hexadecimal numbers.
func parseIDs(lists []string) (ids []uint32, err error) {
	for word := range strings.SplitSeq(strings.Join(lists, ","), ",") {
		if word == "" {
			continue
		}
		base := 10
		if strings.HasPrefix(word, "0x") {
			base = 0
		}
		id, err := strconv.ParseUint(word, base, 32)
		if err != nil || slices.Contains(ids, uint32(id)) {
			return nil, fmt.Errorf("%q is not a 32-bit number, or is repeated", word)
		}
		ids = append(ids, uint32(id))
	}
	return ids, nil
}
