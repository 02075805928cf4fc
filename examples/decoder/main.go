// Command decoder is where a decoder of your own starts, for devices whose packet --code does not know. It subscribes to
// their separated QPSK symbols, and prints the bytes in them. Replace slice with your devices' code and framing.
//
//	sdr-jadce simulate -o sim --snr 0..10 --modulation qpsk
//	sdr-jadce run --config sim/run.yaml --nats embedded --wait-for-subscriber &
//	go run ./examples/decoder
package main

import (
	"context"
	"flag"
	"fmt"
	"log"

	"github.com/nats-io/nats.go"

	"github.com/sdr-jadce/sdr-jadce/publish"
)

func main() {
	url := flag.String("nats", nats.DefaultURL, "the server that the run publishes on")
	cell := flag.String("cell", "default", "the run's cell")
	flag.Parse()
	if err := follow(context.Background(), *url, *cell); err != nil {
		log.Fatal(err)
	}
}

// follow decodes until a run ends.
func follow(ctx context.Context, url, cell string) error {
	conn, err := nats.Connect(url, nats.RetryOnFailedConnect(true))
	if err != nil {
		return err
	}
	defer conn.Close()
	subscriber, err := publish.Subscribe(conn, publish.SubscriberConfig{Cell: cell, Symbols: true})
	if err != nil {
		return err
	}
	for {
		event, err := subscriber.NextEvent(ctx)
		if err != nil || event.End != nil {
			return err
		}
		if r := event.Record; r != nil && r.SymbolCount > 0 { // else the frame or its payload was lost
			for _, device := range r.Devices {
				fmt.Printf("frame %d, device %d, SINR %.1f dB: %x\n", r.Frame, device.ID, *device.SINRdB, slice(device.Symbols))
			}
		}
	}
}

// slice takes a bit from the sign of each part of a symbol, and fills whole bytes from their highest bit.
func slice(symbols []complex64) []byte {
	data := make([]byte, len(symbols)/4)
	for i, symbol := range symbols[:4*len(data)] {
		for _, part := range []float32{real(symbol), imag(symbol)} {
			data[i/4] <<= 1
			if part < 0 {
				data[i/4] |= 1
			}
		}
	}
	return data
}
