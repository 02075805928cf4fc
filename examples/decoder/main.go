// Command decoder prints the messages that the devices send. It needs nothing but NATS: it subscribes to the separated
// symbols, slices them into bits, and checks each message's CRC.
//
//	sdr-jadce simulate -o sim --snr 0..10 --message "hello from {id}"
//	sdr-jadce run --config sim/run.yaml --nats embedded --wait-for-subscriber &
//	go run ./examples/decoder
//
// The receiver knows nothing of what the symbols mean. Replace unpack with your own devices' code and framing.
package main

import (
	"bytes"
	"context"
	"encoding/binary"
	"flag"
	"fmt"
	"hash/crc32"
	"log"
	"math"
	"os"
	"os/signal"

	"github.com/nats-io/nats.go"

	"github.com/sdr-jadce/sdr-jadce/publish"
)

var bitsPerSymbol = map[string]int{"bpsk": 1, "qpsk": 2, "16qam": 4}

func main() {
	url := flag.String("nats", nats.DefaultURL, "the server that the run publishes on")
	cell := flag.String("cell", "default", "the run's cell")
	flag.Parse()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	d := decoder{}
	err := d.follow(ctx, *url, *cell)
	isInterrupted := ctx.Err() != nil
	stop()
	if err != nil && !isInterrupted {
		log.Fatal(err)
	}
	fmt.Printf("%d messages, and %d payloads whose CRC was wrong\n", d.good, d.bad)
}

type decoder struct {
	run       *publish.RunStart
	good, bad int
}

// follow decodes until a run ends.
func (d *decoder) follow(ctx context.Context, url, cell string) error {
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
		switch {
		case err != nil || event.End != nil:
			return err
		case event.Start != nil:
			d.run = event.Start
		case event.Record != nil:
			if d.run == nil || d.run.Run != event.Record.Run { // the run began before we did
				if d.run, err = publish.AskSettings(ctx, conn, cell, event.Record.Run); err != nil {
					return err
				}
			}
			if err := d.decode(event.Record); err != nil {
				return err
			}
		}
	}
}

func (d *decoder) decode(r *publish.Record) error {
	bits := bitsPerSymbol[d.run.Modulation]
	if bits == 0 {
		return fmt.Errorf("run %s has no --payload-window with a --modulation", r.Run)
	}
	if r.SymbolCount == 0 { // the frame or its payload was lost
		return nil
	}
	for _, device := range r.Devices {
		text, ok := unpack(slice(device.Symbols, bits), device.ID)
		if !ok { // too weak, or a false alarm
			d.bad++
			continue
		}
		d.good++
		fmt.Printf("frame %d, device %d, SINR %.1f dB: %q\n", r.Frame, device.ID, *device.SINRdB, text)
	}
	return nil
}

// slice returns the whole bytes in Gray-coded symbols, highest bit first. A symbol's bits are the signs of its two
// parts, and then whether each is an outer level of 16-QAM.
func slice(symbols []complex64, bits int) []byte {
	outer := 2 / math.Sqrt(10)
	data := make([]byte, len(symbols)*bits/8)
	for at := range 8 * len(data) {
		re, im := float64(real(symbols[at/bits])), float64(imag(symbols[at/bits]))
		if [...]bool{re < 0, im < 0, math.Abs(re) > outer, math.Abs(im) > outer}[at%bits] {
			data[at/8] |= 0x80 >> (at % 8)
		}
	}
	return data
}

// unpack reads what the simulator and the transmitter send: a text, zeros and a CRC-32, scrambled by the device's id.
func unpack(data []byte, id int) (text []byte, ok bool) {
	if len(data) < crc32.Size {
		return nil, false
	}
	state := uint32(id+1) * 2654435769
	for i := range data {
		state = state*1664525 + 1013904223
		data[i] ^= byte(state >> 24)
	}
	text, sum := data[:len(data)-crc32.Size], data[len(data)-crc32.Size:]
	return bytes.TrimRight(text, "\x00"), crc32.ChecksumIEEE(text) == binary.BigEndian.Uint32(sum)
}
