package natsclient

import (
	"errors"
	"fmt"
	"strings"

	"github.com/nats-io/nats.go"
)

// QuestionPrefix, with a cell's name, is the subject on which a run answers requests for its settings. It lies outside
// jadce.>, since a cell's stream would store the request and answer it too.
const QuestionPrefix = "jadce-run."

// Denial is a permission that the server has refused. The server reports it apart from the request that needed it,
// which merely goes unanswered.
type Denial struct {
	Subject        string
	IsSubscription bool
	cause          error
}

func (d *Denial) Error() string {
	return fmt.Sprintf("the NATS account lacks a permission: %v", d.cause)
}

func (d *Denial) Unwrap() error { return d.cause }

// LastDenial returns the last permission that a connection was refused, or nil.
func LastDenial(conn *nats.Conn) *Denial {
	err := conn.LastError()
	if !errors.Is(err, nats.ErrPermissionViolation) {
		return nil
	}
	action, rest, _ := strings.Cut(err.Error(), `"`) // as in: Permissions Violation for Publish to "a.b"
	subject, _, _ := strings.Cut(rest, `"`)
	return &Denial{Subject: subject, IsSubscription: strings.Contains(strings.ToLower(action), "subscription"), cause: err}
}

// Denied returns the last denial as an error, unless the work can go on without that permission. Accounts that were
// made for the first release lack the subjects of a run's start and end and of the paths, and keep working.
func Denied(conn *nats.Conn) error {
	d := LastDenial(conn)
	if d == nil {
		return nil
	}
	isAnswer := !d.IsSubscription && strings.HasPrefix(d.Subject, nats.InboxPrefix)
	isAddition := Matches("jadce.*.run.*", d.Subject) || Matches("jadce.*.paths.*", d.Subject)
	if isAnswer || isAddition || strings.HasPrefix(d.Subject, QuestionPrefix) {
		return nil
	}
	return d
}

// Matches reports whether a subject fits a pattern with NATS's wildcards.
func Matches(pattern, subject string) bool {
	wanted, tokens := strings.Split(pattern, "."), strings.Split(subject, ".")
	for i, token := range wanted {
		switch {
		case i == len(tokens):
			return false
		case token == ">":
			return true
		case token != "*" && token != tokens[i]:
			return false
		}
	}
	return len(wanted) == len(tokens)
}
