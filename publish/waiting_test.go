package publish

import (
	"strings"
	"testing"

	"github.com/nats-io/nats-server/v2/server"

	"github.com/sdr-jadce/sdr-jadce/frame"
	kit "github.com/sdr-jadce/sdr-jadce/internal/lab/testkit"
)

func TestWaitingRepeatsOnlyWhatALateSubscriptionMissed(t *testing.T) {
	for _, c := range []struct {
		subject string
		heard   []bool // before the subscription; nil for one that was there all along
		want    string
	}{
		{"*", []bool{false, true}, "detections channels"}, {"*", []bool{true, false}, "channels"},
		{"*", nil, "detections channels"}, {"channels", nil, "channels"}, {"detections", nil, "detections"},
	} {
		ctx, conn := kit.Context(t), kit.Connect(t, kit.Server(t, server.Options{}).ClientURL())
		sink := kit.Must(NewNATS(ctx, conn, NATSConfig{Cell: "lab", Antennas: 1})).(*natsSink)
		subscription, messages := kit.Must(conn.SubscribeSync("jadce.lab."+c.subject)), kit.Must(sink.messages(&Record{Status: frame.OK}))
		if c.heard == nil {
			kit.Check(t, sink.sendWhenHeard(ctx, messages))
		} else {
			kit.Check(t, sink.sendUnheard(ctx, messages, c.heard))
		}
		kit.Check(t, sink.Close(ctx))
		var got []string
		for pending, _, _ := subscription.Pending(); pending > 0; pending-- {
			got = append(got, strings.TrimPrefix(kit.Must(subscription.NextMsg(kit.Patience)).Subject, "jadce.lab."))
		}
		if strings.Join(got, " ") != c.want {
			t.Errorf("%+v received %v", c, got)
		}
	}
}
