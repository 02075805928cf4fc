package logging

import (
	"bufio"
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"strings"
	"testing"
)

func TestCredentialsAreRedactedInEveryForm(t *testing.T) {
	const spaced = `nats://ada:hun ter"2@host`
	for message, want := range map[string]string{
		`unknown command "nats://ada:hunter2@127.0.0.1:1" for`: `unknown command "nats://***@127.0.0.1:1" for`,
		`tls://token@host/iq: refused`:                         `tls://***@host/iq: refused`,
		`nats://ada:p@s/s#@host`:                               `nats://***@host`,
		`address ada:hunter2@host:4222: too many colons`:       `address ***@host:4222: too many colons`,
		`unknown shorthand in -nats-password=hunter2`:          `unknown shorthand in -nats-password=***`,
		fmt.Sprintf("bad %q", spaced):                          `bad "nats://***@host"`,
		`open 12:30@915MHz.dat: no such file`:                  `open 12:30@915MHz.dat: no such file`,
	} {
		for _, isJSON := range []bool{false, true} {
			line, want := []byte(message), []byte(want)
			if isJSON {
				line, _ = json.Marshal([]string{message, "me@example"})
				want, _ = json.Marshal([]string{string(want), "me@example"})
			}
			var out bytes.Buffer
			s := NewStream(&out, []string{spaced, "12:30@915MHz.dat"})
			_, _ = s.Write(line)
			if s.Flush(nil); out.String() != string(want) {
				t.Errorf("%s became %s", line, &out)
			}
		}
	}
}

func TestAReaderWhoIsAwayHoldsNothingUpAndLearnsWhatWasSkipped(t *testing.T) {
	reader, writer := io.Pipe()
	s := NewStream(writer, nil)
	const sent = 2 * backlogBytes / 1000
	for range sent {
		fmt.Fprintln(s, strings.Repeat("x", 999))
	}
	go func() {
		s.Flush(nil)
		_ = writer.Close()
	}()
	received, skipped := 0, 0
	for lines := bufio.NewScanner(reader); lines.Scan(); {
		if _, err := fmt.Sscanf(lines.Text(), `{"level":"warn","message":"%d`, &skipped); err != nil {
			received++
		}
	}
	if skipped == 0 || received+skipped != sent {
		t.Errorf("of %d messages, %d came and %d were reported", sent, received, skipped)
	}
}
