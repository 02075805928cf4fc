// Package logging makes the product's logger: for people on a terminal, JSON elsewhere, and never a flood.
package logging

import (
	"fmt"
	"io"
	"os"
	"sync"
	"time"

	"github.com/rs/zerolog"
	"golang.org/x/term"
)

// IsTerminal reports whether w is one.
func IsTerminal(w io.Writer) bool {
	if stream, ok := w.(*Stream); ok {
		w = stream.out
	}
	file, ok := w.(*os.File)
	return ok && term.IsTerminal(int(file.Fd()))
}

// New makes a logger. The format is "auto", "text" or "json".
func New(out io.Writer, terminal bool, format, level string) (zerolog.Logger, error) {
	least, err := zerolog.ParseLevel(level)
	if err != nil || least < zerolog.DebugLevel || least > zerolog.ErrorLevel {
		return zerolog.Nop(), fmt.Errorf("log-level %q: choose from debug, info, warn, error", level)
	}
	switch {
	case format == "text" || format == "auto" && terminal:
		out = zerolog.ConsoleWriter{Out: out, TimeFormat: time.TimeOnly, NoColor: !terminal || os.Getenv("NO_COLOR") != ""}
	case format != "json" && format != "auto":
		return zerolog.Nop(), fmt.Errorf("log-format %q: choose from auto, text, json", format)
	}
	return zerolog.New(zerolog.SyncWriter(out)).Level(least).With().Timestamp().Logger(), nil
}

const (
	repeatInterval = 10 * time.Second
	maxRemembered  = 10_000
)

// Limited lets the same warning through once in ten seconds, with the number held back. A nil logger logs nothing.
func Limited(log *zerolog.Logger) zerolog.Logger {
	if log == nil {
		return zerolog.Nop()
	}
	return log.Hook(&limiter{seen: map[string]repeats{}})
}

type limiter struct {
	mutex sync.Mutex
	seen  map[string]repeats
}

type repeats struct {
	shown time.Time
	held  int
}

func (l *limiter) Run(event *zerolog.Event, level zerolog.Level, message string) {
	if level != zerolog.WarnLevel {
		return
	}
	l.mutex.Lock()
	defer l.mutex.Unlock()
	past := l.seen[message]
	if time.Since(past.shown) < repeatInterval {
		l.seen[message] = repeats{past.shown, past.held + 1}
		event.Discard()
		return
	}
	if past.held > 0 {
		event.Int("repeats", past.held)
	}
	if len(l.seen) >= maxRemembered {
		clear(l.seen)
	}
	l.seen[message] = repeats{shown: time.Now()}
}
