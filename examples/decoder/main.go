// Command decoder is a downstream decoder. It subscribes to a run's channel estimates, demodulates the payload of a
// capture made by `sdr-jadce simulate`, and prints its symbol error rate.
//
//	sdr-jadce simulate -o sim --snr -5..5
//	sdr-jadce run --config sim/run.yaml --nats embedded --wait-for-subscriber &
//	go run ./examples/decoder sim
package main

import (
	"context"
	"encoding/json"
	"flag"
	"fmt"
	"log"
	"math/cmplx"
	"os"
	"path/filepath"
	"time"

	"github.com/nats-io/nats.go"
	"gonum.org/v1/gonum/mat"

	"github.com/sdr-jadce/sdr-jadce/ingest"
	"github.com/sdr-jadce/sdr-jadce/publish"
)

func main() {
	url := flag.String("nats", nats.DefaultURL, "the server that the run publishes on")
	flag.Parse()
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	wrong, total, err := decode(ctx, *url, flag.Arg(0))
	if cancel(); err != nil {
		log.Fatal(err)
	}
	fmt.Printf("symbol error rate %.5f (%d of %d; all symbols of a missed device count)\n", float64(wrong)/float64(total), wrong, total)
}

// sent is a line of the truth file. A payload has a digit for each QPSK symbol.
type sent struct {
	PayloadSample int `json:"payload_sample"`
	Devices       []struct {
		ID      int
		Payload string
	}
}

func decode(ctx context.Context, url, folder string) (wrong, total int, err error) {
	samples, err := readCapture(ctx, filepath.Join(folder, "capture.sigmf-meta"))
	if err != nil {
		return 0, 0, err
	}
	file, err := os.Open(filepath.Join(folder, "truth.jsonl"))
	if err != nil {
		return 0, 0, err
	}
	defer file.Close()
	conn, err := nats.Connect(url)
	if err != nil {
		return 0, 0, err
	}
	defer conn.Close()
	subscriber, err := publish.Subscribe(conn, publish.SubscriberConfig{Channels: true})
	if err != nil {
		return 0, 0, err
	}
	for lines, frame := json.NewDecoder(file), int64(0); lines.More(); frame++ {
		var truth sent
		record, err := subscriber.Next(ctx)
		if err != nil {
			return 0, 0, err
		} else if err := lines.Decode(&truth); err != nil {
			return 0, 0, err
		} else if record.Frame != frame || record.Frames > 1 {
			return 0, 0, fmt.Errorf("expected frame %d: use a capture without gaps, and --wait-for-subscriber", frame)
		} else if len(truth.Devices) == 0 {
			continue
		}
		decided, err := demodulate(record, samples[truth.PayloadSample:][:len(truth.Devices[0].Payload)])
		if err != nil {
			return 0, 0, err
		}
		for _, device := range truth.Devices {
			for i := range len(device.Payload) {
				if total++; decided[device.ID] == nil || decided[device.ID][i] != device.Payload[i] {
					wrong++
				}
			}
		}
	}
	return wrong, total, nil
}

// readCapture returns a row of antennas for each instant.
func readCapture(ctx context.Context, path string) (instants [][]complex64, err error) {
	source, err := ingest.Open(ctx, []string{path}, ingest.Options{})
	if err != nil {
		return nil, err
	}
	defer source.Close()
	for info := source.Info(); int64(len(instants)) < info.Samples; {
		run, err := source.Read(ctx)
		for i := 0; err == nil && i < run.Count; i++ {
			instants = append(instants, make([]complex64, info.Antennas))
			err = run.Decode(instants[len(instants)-1], i)
		}
		if err != nil {
			return nil, err
		}
	}
	return instants, nil
}

// demodulate is the linear MMSE receiver (HᴴH + σ²I)⁻¹Hᴴy, which counts the channels' errors as noise. gonum solves
// real systems only, so each complex number becomes a 2 x 2 block.
func demodulate(r *publish.Record, payload [][]complex64) (map[int][]byte, error) {
	k, decided := len(r.Devices), map[int][]byte{}
	if k == 0 || len(payload) == 0 {
		return decided, nil
	}
	noise := r.NoisePower
	for _, d := range r.Devices {
		noise += d.ErrorVariance
	}
	gram, matched := mat.NewDense(2*k, 2*k, nil), mat.NewDense(2*k, len(payload), nil)
	for i, d := range r.Devices {
		for j, other := range r.Devices {
			x := dot(d.Channel, other.Channel)
			if i == j {
				x += complex(noise, 0)
			}
			gram.Set(i, j, real(x))
			gram.Set(k+i, k+j, real(x))
			gram.Set(k+i, j, imag(x))
			gram.Set(i, k+j, -imag(x))
		}
		for t, instant := range payload {
			x := dot(d.Channel, instant)
			matched.Set(i, t, real(x))
			matched.Set(k+i, t, imag(x))
		}
	}
	var symbols mat.Dense
	if err := symbols.Solve(gram, matched); err != nil {
		return nil, err
	}
	for i, d := range r.Devices {
		for t := range payload {
			digit := byte('0')
			if symbols.At(i, t) < 0 {
				digit++
			}
			if symbols.At(k+i, t) < 0 {
				digit += 2
			}
			decided[d.ID] = append(decided[d.ID], digit)
		}
	}
	return decided, nil
}

func dot(a, b []complex64) (sum complex128) {
	for m, x := range a {
		sum += cmplx.Conj(complex128(x)) * complex128(b[m])
	}
	return sum
}
