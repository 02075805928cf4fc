package ingest

import (
	"context"
	"net"
	"time"

	"github.com/sdr-jadce/sdr-jadce/internal/format/kraken"
	"github.com/sdr-jadce/sdr-jadce/internal/network/protocol"
)

// dialKrakens starts a reader for each KrakenSDR, which connects again whenever its server goes away.
func (s *live) dialKrakens() {
	for _, f := range s.feeds {
		if f.url.Kind.Transport != protocol.KrakenServer {
			continue
		}
		s.readers.Go(func() {
			for started := time.Now(); s.closing.Err() == nil; time.Sleep(redialPause) {
				if err := s.readKraken(f); s.closing.Err() == nil && time.Since(started) > stallAfter {
					s.log.Warn().Err(err).Msg("no connection to " + f.name + ", whose firmware needs out_data_iface_type = eth; retrying")
				}
			}
		})
	}
}

func (s *live) readKraken(f *feed) error {
	dialer := net.Dialer{Timeout: dialPatience, KeepAlive: keepAlive}
	socket, err := dialer.DialContext(s.closing, "tcp", f.url.Host)
	if err != nil {
		return err
	}
	defer socket.Close()
	defer context.AfterFunc(s.closing, func() { _ = socket.Close() })()
	client := kraken.Client{Connection: socket}
	for err == nil {
		var frame []byte
		frame, err = client.Download()
		// What is no frame goes to the decoder too, which ends the feed and says why.
		for frame != nil && s.closing.Err() == nil && !s.offer(f, protocol.Message{Data: frame, Arrived: time.Now()}) {
			time.Sleep(time.Millisecond)
		}
	}
	return err
}
