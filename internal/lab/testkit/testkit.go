// Package testkit holds what the tests of several packages share.
package testkit

import (
	"bytes"
	"context"
	"net"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/rs/zerolog"

	"github.com/sdr-jadce/sdr-jadce/internal/network/natsclient"
)

// Patience bounds every wait, so that a broken test ends.
const Patience = 90 * time.Second

// Must returns a value, or panics with its error.
func Must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// Check ends the test on an error.
func Check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// Refused fails unless the error holds the given words.
func Refused(t testing.TB, err error, words string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), words) {
		t.Errorf("got error %v, want one with %q", err, words)
	}
}

// SkipIfShort is for what emulation, which runs with -short, makes too slow or cannot do.
func SkipIfShort(t testing.TB, reason string) {
	if t.Helper(); testing.Short() {
		t.Skip(reason)
	}
}

// Context ends with the test, or with Patience.
func Context(t testing.TB) context.Context {
	ctx, cancel := context.WithTimeout(t.Context(), Patience)
	t.Cleanup(cancel)
	return ctx
}

// Eventually waits for a condition.
func Eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(Patience); !holds(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("still waiting for %s", what)
		}
	}
}

// Write makes a file, and its folder.
func Write[T string | []byte](t testing.TB, folder, name string, content T) string {
	t.Helper()
	path := filepath.Join(folder, name)
	Check(t, os.MkdirAll(filepath.Dir(path), 0o700))
	Check(t, os.WriteFile(path, []byte(content), 0o600))
	return path
}

// FreePort is a port on loopback that was free a moment ago.
func FreePort(network string) int {
	if network == "udp" {
		socket := Must(net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)}))
		defer socket.Close()
		return socket.LocalAddr().(*net.UDPAddr).Port
	}
	listener := Must(net.Listen("tcp", "127.0.0.1:0"))
	defer func() { _ = listener.Close() }()
	return listener.Addr().(*net.TCPAddr).Port
}

// Buffer may be written and read at once.
type Buffer struct {
	mutex sync.Mutex
	bytes bytes.Buffer
}

func (b *Buffer) Write(p []byte) (int, error) {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	return b.bytes.Write(p)
}

func (b *Buffer) String() string {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	return b.bytes.String()
}

// Has reports whether the text was written.
func (b *Buffer) Has(text string) bool { return strings.Contains(b.String(), text) }

// Logger writes to the Buffer.
func (b *Buffer) Logger() *zerolog.Logger { return new(zerolog.New(b)) }

// Server starts a real NATS server on loopback, until the test ends.
func Server(t testing.TB, options server.Options) *server.Server {
	t.Helper()
	if options.Host, options.NoSigs, options.NoLog = "127.0.0.1", true, true; options.Port == 0 {
		options.Port = server.RANDOM_PORT
	}
	if options.JetStream && options.StoreDir == "" {
		options.StoreDir = t.TempDir()
	}
	s := Must(server.NewServer(&options))
	s.Start()
	t.Cleanup(func() { Stop(s) })
	if !s.ReadyForConnections(Patience) {
		t.Fatal("the NATS server did not start")
	}
	return s
}

// Stop ends a server.
func Stop(s *server.Server) {
	s.Shutdown()
	s.WaitForShutdown()
}

// Connect is the product's own connection, until the test ends.
func Connect(t testing.TB, url string) *nats.Conn {
	conn := Must(natsclient.Connect(Context(t), url, nil, zerolog.Nop()))
	t.Cleanup(conn.Close)
	return conn
}
