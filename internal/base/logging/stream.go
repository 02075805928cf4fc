package logging

import (
	"fmt"
	"io"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"time"
)

const (
	// writePatience is how long a message may hold up its sender before the reader is taken to be away.
	writePatience = 200 * time.Millisecond
	// backlogBytes is what is kept for a reader who is away: some thousands of lines.
	backlogBytes = 1 << 20
)

// inWord is a character of a word, which in a JSON line or a quoted value may be escaped.
const inWord = `(?:[^\s"\\]|\\[^\sn])`

// secretPatterns find credentials by their form: in a URL, before HOST:PORT, in a mistyped flag, and an NKey's seed.
var secretPatterns = map[*regexp.Regexp]string{
	regexp.MustCompile(`(://)` + inWord + `*@`):                          "$1***@",
	regexp.MustCompile(`[\w.-]+:[^\s"\\/]` + inWord + `*@([\w.-]*:\d+)`): "***@$1",
	regexp.MustCompile(`(?i)(nats.?(?:password|token)=)` + inWord + `+`): "$1***",
	regexp.MustCompile(`S[ACNOUX][A-Z2-7]{40,}`):                         "***",
}

// Stream is the one way to standard error. It takes credentials out of every message, and never lets a reader who
// has stopped reading hold up the work.
type Stream struct {
	out   io.Writer
	known *strings.Replacer

	mutex   sync.Mutex
	backlog []byte
	skipped int
	drained chan struct{} // closed when the backlog is written; nil while nothing is being written
	isStuck bool
}

// NewStream also looks for credentials in the given words, such as the command line. A password with a space in it
// can be recognised in no other way.
func NewStream(out io.Writer, words []string) *Stream {
	var pairs []string
	for i, word := range words {
		isAddress := strings.Contains(word, "://") || strings.HasPrefix(word, "--nats") || i > 0 && strings.HasPrefix(words[i-1], "--nats")
		if secret := secretOf(word); isAddress && secret != "" {
			quoted := escape(secret) // as in an error, which a JSON line then escapes again
			pairs = append(pairs, secret+"@", "***@", quoted+"@", "***@", escape(quoted)+"@", "***@")
		}
	}
	return &Stream{out: out, known: strings.NewReplacer(pairs...)}
}

// secretOf finds the password or token in [scheme://]user:password@host or scheme://token@host.
func secretOf(address string) string {
	if _, rest, isURL := strings.Cut(address, "://"); isURL {
		address = rest
	}
	credentials := address[:max(strings.LastIndexByte(address, '@'), 0)]
	if _, password, found := strings.Cut(credentials, ":"); found {
		return password
	}
	return credentials
}

func escape(text string) string {
	quoted := strconv.Quote(text)
	return quoted[1 : len(quoted)-1]
}

func (s *Stream) redact(text string) string {
	if !strings.ContainsAny(text, "@=S") {
		return text
	}
	text = s.known.Replace(text)
	for pattern, replacement := range secretPatterns {
		text = pattern.ReplaceAllString(text, replacement)
	}
	return text
}

// Write takes whole messages. It returns once they are written, or the reader is found to be away.
func (s *Stream) Write(message []byte) (int, error) {
	text := s.redact(string(message))
	s.mutex.Lock()
	if len(s.backlog) > backlogBytes {
		s.skipped++
	} else {
		s.backlog = append(s.backlog, text...)
	}
	if s.drained == nil {
		s.drained = make(chan struct{})
		go s.drain()
	}
	drained, isStuck := s.drained, s.isStuck
	s.mutex.Unlock()
	if !isStuck {
		s.await(drained)
	}
	return len(message), nil
}

func (s *Stream) await(drained chan struct{}) {
	select {
	case <-drained:
	case <-time.After(writePatience):
		s.mutex.Lock()
		defer s.mutex.Unlock()
		s.isStuck = s.drained == drained
	}
}

func (s *Stream) drain() {
	for text := s.take(); text != nil; text = s.take() {
		_, _ = s.out.Write(text) // there is nowhere to report that the log failed
	}
}

// take returns nil, and ends the draining, when nothing is left.
func (s *Stream) take() []byte {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	text := s.backlog
	if s.skipped > 0 {
		text = fmt.Appendf(text, `{"level":"warn","message":"%d messages were skipped while the log was not read"}`+"\n", s.skipped)
	}
	s.backlog = nil
	s.skipped = 0
	if text == nil {
		close(s.drained)
		s.drained = nil
		s.isStuck = false
	}
	return text
}

// Flush waits for the reader to take everything. Once interrupted, it waits only briefly.
func (s *Stream) Flush(interrupted <-chan struct{}) {
	s.mutex.Lock()
	drained := s.drained
	s.mutex.Unlock()
	if drained == nil {
		return
	}
	select {
	case <-drained:
	case <-interrupted:
		s.await(drained)
	}
}
