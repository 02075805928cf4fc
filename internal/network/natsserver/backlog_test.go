package natsserver

import (
	"bufio"
	"fmt"
	"net"
	"strings"
	"testing"

	kit "github.com/sdr-jadce/sdr-jadce/internal/lab/testkit"
)

func TestAFrozenSubscriberIsNamedAndDelaysNoOther(t *testing.T) {
	kit.SkipIfShort(t, "sends 80 MiB")
	var log kit.Buffer
	broker := kit.Must(Start(Config{Listen: ":0", Log: *log.Logger()}))
	defer func() { _ = broker.Close(t.Context()) }()
	frozen := kit.Must(net.Dial("tcp", strings.TrimPrefix(broker.URL, "nats://")))
	defer func() { _ = frozen.Close() }()
	kit.Must(fmt.Fprint(frozen, "CONNECT {}\r\nSUB a 1\r\nPING\r\n"))
	for lines := bufio.NewScanner(frozen); lines.Scan() && lines.Text() != "PONG"; {
	}
	conn := kit.Connect(t, broker.URL)
	healthy := kit.Must(conn.SubscribeSync("a"))
	for range 160 {
		kit.Check(t, conn.Publish("a", make([]byte, 512<<10)))
		kit.Must(healthy.NextMsgWithContext(kit.Context(t)))
	}
	if stalls := broker.server.NumStalledClients(); stalls != 0 {
		t.Errorf("the publisher was held up %d times", stalls)
	}
	kit.Eventually(t, "a warning", func() bool { return log.Has(frozen.LocalAddr().String()) })
}
