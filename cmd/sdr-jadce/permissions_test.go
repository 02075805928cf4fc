package main

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/nats-io/nats-server/v2/server"

	kit "github.com/sdr-jadce/sdr-jadce/internal/lab/testkit"
)

// manualUser has the permissions that the manual lists for some commands, but for one subject.
func manualUser(name, without string, commands ...string) *server.User {
	var allowed [2][]string
	page := strings.NewReplacer("CELL", "lab", "`", "").Replace(read(filepath.Join(repository, "docs/reference/permissions.md")))
	for line := range strings.Lines(page) {
		cells := strings.Split(line, "|")
		if len(cells) != 5 || !slices.Contains(commands, strings.TrimSpace(cells[1])) {
			continue
		}
		for i := range allowed {
			allowed[i] = append(allowed[i], slices.DeleteFunc(strings.Fields(cells[2+i]), func(s string) bool { return s == without })...)
		}
	}
	return userAllowed(name, allowed[0], allowed[1])
}

func userAllowed(name string, publish, subscribe []string) *server.User {
	return &server.User{Username: name, Password: "p", Permissions: &server.Permissions{ // an empty list would allow all
		Publish:   &server.SubjectPermission{Allow: append(publish, "nothing")},
		Subscribe: &server.SubjectPermission{Allow: append(subscribe, "nothing")},
	}}
}

// guarded starts a server, and returns the flags with which a user joins the cell lab on it.
func guarded(t *testing.T, users ...*server.User) (as func(user string) string) {
	url := kit.Server(t, server.Options{JetStream: true, Users: users}).ClientURL()
	config := kit.Write(t, t.TempDir(), "cell.yaml", "cell: lab\nnats-password: p\nnats: "+url)
	return func(user string) string {
		if strings.HasPrefix(user, "run") {
			return fmt.Sprintf("--nats %s --nats-user %s --nats-password p --cell lab --retain-bytes 1e7", url, user)
		}
		return fmt.Sprintf("--config %s --nats-user %s", config, user)
	}
}

func TestTheManualsPermissionsAreEnough(t *testing.T) {
	small(t, "")
	want := do(t, "run --config sim/run.yaml --cell lab --channels")
	as := guarded(t,
		manualUser("run", "", "run"), manualUser("run-durable", "", "run", "run --durable"),
		manualUser("run-cluster", "", "run", "run --distribute"), manualUser("worker", "", "worker"),
		manualUser("sub", "", "sub"), manualUser("sub-durable", "", "sub", "sub --durable"))
	calls := []*call{begin(t, "worker %s", as("worker"))}
	finish := func(c *call) string {
		calls = append(calls, c)
		return c.succeed(t)
	}
	for user, flags := range map[string]string{"run": "--wait-for-subscriber", "run-durable": "--durable", "run-cluster": "--distribute"} {
		subscriber := begin(t, "sub %s --channels --until-end", as("sub"))
		subscriber.ready(t)
		finish(begin(t, "run --config sim/run.yaml %s %s", as(user), flags))
		same(t, user, finish(subscriber), want)
	}
	stored := finish(begin(t, "sub %s --durable d --channels --frames 40", as("sub-durable")))
	stored += finish(begin(t, "sub %s --durable d --channels --frames 60", as("sub-durable")))
	same(t, "the stream", stored, want)
	for _, c := range calls {
		if c.log.Has("iolation") {
			t.Errorf("a permission is missing: %s", &c.log)
		}
	}
}

func TestAMissingPermissionIsNamed(t *testing.T) {
	kit.SkipIfShort(t, "waits for requests that go unanswered")
	small(t, "")
	as := guarded(t,
		manualUser("run", "", "run", "run --durable", "run --distribute"),
		manualUser("run-mute", "jadce.lab.>", "run", "run --durable"),
		manualUser("worker", "$JS.ACK.>", "worker"),
		manualUser("sub-deaf", "jadce.lab.>", "sub"),
		manualUser("sub-forgetful", "$KV.JADCE_SUBSCRIBERS.>", "sub", "sub --durable"),
		manualUser("sub-idle", "$JS.API.CONSUMER.MSG.NEXT.JADCE_lab.*", "sub", "sub --durable"))
	do(t, "run --config sim/run.yaml --durable %s", as("run"))
	begin(t, "run --config sim/run.yaml --distribute %s", as("run"))
	for c, subject := range map[*call]string{
		begin(t, "run --config sim/run.yaml %s", as("run-mute")):           "jadce.lab.",
		begin(t, "run --config sim/run.yaml --durable %s", as("run-mute")): "jadce.lab.",
		begin(t, "worker %s", as("worker")):                                "$JS.ACK.",
		begin(t, "sub %s", as("sub-deaf")):                                 "jadce.lab.detections",
		begin(t, "sub --durable a %s", as("sub-forgetful")):                "$KV.JADCE_SUBSCRIBERS.",
		begin(t, "sub --durable b %s", as("sub-idle")):                     "$JS.API.CONSUMER.MSG.NEXT.",
	} {
		fails(t, c, 1, "lacks a permission")
		if _, cause, _ := strings.Cut(c.log.String(), "lacks a permission"); !strings.Contains(cause, subject) {
			t.Errorf("%s is not named: %s", subject, &c.log)
		}
	}
}

func TestAccountsThatKnowOnlyTheResultsKeepWorking(t *testing.T) {
	small(t, "")
	as := guarded(t, userAllowed("run", []string{"jadce.lab.*"}, nil), userAllowed("sub", nil, []string{"jadce.lab.*"}))
	subscriber := begin(t, "sub %s --json --frames 100", as("sub"))
	subscriber.ready(t)
	want := do(t, "run --config sim/run.yaml -o - %s", as("run"))
	same(t, "the subscriber", subscriber.succeed(t), want)
}
