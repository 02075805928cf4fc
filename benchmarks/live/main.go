//go:build linux

// Command live measures a running receiver from outside: it sends RTP on loopback, subscribes on NATS, and reports
// every frame's fate, the delay from a pilot's last packet to its record, and the receiver's memory and CPU time.
//
//	go run ./benchmarks/live -binary bin/sdr-jadce [flags] [-- flags of run]
package main

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime/debug"
	"slices"
	"strconv"
	"sync"
	"syscall"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/sdr-jadce/sdr-jadce/internal/format/matfile"
)

var (
	binary      = flag.String("binary", "bin/sdr-jadce", "the receiver")
	duration    = flag.Duration("duration", time.Minute, "how long to send")
	antennas    = flag.Int("antennas", 64, "antennas")
	devices     = flag.Int("devices", 300, "devices in the cell")
	active      = flag.Int("active", 20, "devices that send in each frame")
	period      = flag.Int("period", 1000, "samples in a frame")
	rate        = flag.Float64("rate", 1e6, "samples per second")
	packetBytes = flag.Int("packet-bytes", 64000, "bytes of samples in a packet")
	burst       = flag.Int("burst", 1, "packets that pass the kernel as one, as where a network card has receive offload")
	loss        = flag.Float64("loss", 0, "share of packets that are not sent")
	restart     = flag.Duration("restart", 0, "restart the sender this often")
	browser     = flag.String("browser", "", "keep the live page open in this Chromium, and time its drawing")
	screenshot  = flag.String("screenshot", "", "save that page to this PNG file at the end")
)

func main() {
	flag.Parse()
	debug.SetGCPercent(400) // this program's own pauses would count as the receiver's
	if err := measure(); err != nil {
		log.Fatal(err)
	}
}

type readyLine struct{ NATS, Page string }

func measure() error {
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	folder, err := os.MkdirTemp("", "live")
	if err != nil {
		return err
	}
	defer os.RemoveAll(folder)
	s, err := newSender()
	if err != nil {
		return err
	}
	pilots := filepath.Join(folder, "pilots.npy")
	if err := os.WriteFile(pilots, matfile.Encode(s.pilots), 0o600); err != nil {
		return err
	}
	receiver := exec.CommandContext(ctx, *binary, slices.Concat([]string{
		"run", "--pilots", pilots, "--antennas", strconv.Itoa(*antennas), "--format", "sc16",
		"--period", strconv.Itoa(*period), "--noise-window", "30:34",
		"--nats", "embedded", "--nats-listen", "127.0.0.1:0", "--http", ":0", "rtp://" + s.address.String(),
	}, flag.Args())...)
	ready, err := start(receiver)
	if err != nil {
		return err
	}
	results := &tally{sender: s, statuses: map[string]int64{}}
	conn, err := nats.Connect(ready.NATS)
	if err != nil {
		return err
	}
	defer conn.Close()
	if _, err := conn.Subscribe("jadce.*.detections", results.add); err != nil {
		return err
	}
	leavePage, err := openPage(ctx, ready.Page)
	if err != nil {
		return err
	}
	go watchMemory(ctx, ready.Page)
	started := time.Now()
	err = errors.Join(conn.Flush(), s.send())
	sending := time.Since(started)
	if err := errors.Join(err, leavePage()); err != nil {
		return err
	}
	const lastResults = 2 * time.Second // four times the receiver's max-latency
	time.Sleep(lastResults)
	if err := errors.Join(receiver.Process.Signal(os.Interrupt), receiver.Wait()); err != nil {
		return err
	}
	used := receiver.ProcessState
	user, system := used.UserTime().Seconds(), used.SystemTime().Seconds()
	signal := float64(s.frames()**period) / *rate
	fmt.Printf("%s\nsender: %.3f s of signal in %.3f s\n", results, signal, sending.Seconds())
	fmt.Printf("receiver: peak memory %d MB; for each second of signal %.2f s of CPU (%.2f user, %.2f system), or %.2f µs a packet\n",
		used.SysUsage().(*syscall.Rusage).Maxrss/1000, (user+system)/signal, user/signal, system/signal, 1e6*(user+system)/float64(s.packets))
	return nil
}

func start(receiver *exec.Cmd) (ready readyLine, err error) {
	pipe, err := receiver.StderrPipe()
	if err != nil {
		return ready, err
	} else if err := receiver.Start(); err != nil {
		return ready, err
	}
	logs := bufio.NewReader(pipe)
	line, _ := logs.ReadBytes('\n')
	if err := json.Unmarshal(line, &ready); err != nil {
		return ready, fmt.Errorf("the receiver said: %s", line)
	}
	go func() { _, _ = io.Copy(os.Stderr, logs) }()
	return ready, nil
}

func watchMemory(ctx context.Context, page string) {
	gauges := regexp.MustCompile(`(?m)^(go_goroutines|process_resident_memory_bytes|process_open_fds) .*$`)
	for started := time.Now(); ctx.Err() == nil; {
		time.Sleep(*duration / 10)
		if response, err := http.Get(page + "metrics"); err == nil {
			text, _ := io.ReadAll(response.Body)
			_ = response.Body.Close()
			fmt.Printf("%6.0f s %s\n", time.Since(started).Seconds(), gauges.FindAll(text, -1))
		}
	}
}

// tally checks each record against what was sent.
type tally struct {
	sender *sender

	mutex                    sync.Mutex
	statuses                 map[string]int64
	next, disorder           int64
	active, detected, ghosts int
	delays                   []time.Duration
}

func (t *tally) add(m *nats.Msg) {
	now := time.Now()
	r := struct {
		Frame, Frames int64
		Status        string
		Devices       []struct{ ID int }
	}{Frames: 1}
	err := json.Unmarshal(m.Data, &r)
	t.mutex.Lock()
	defer t.mutex.Unlock()
	if err != nil || r.Frame != t.next {
		t.disorder++
	}
	if t.next, t.statuses[r.Status] = r.Frame+r.Frames, t.statuses[r.Status]+r.Frames; r.Status != "ok" {
		return
	}
	sent, ids := t.sender.lookUp(r.Frame)
	t.delays, t.active = append(t.delays, now.Sub(sent)), t.active+len(ids)
	for _, device := range r.Devices {
		if slices.Contains(ids, device.ID) {
			t.detected++
		} else {
			t.ghosts++
		}
	}
}

func (t *tally) String() string {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	slices.Sort(t.delays)
	if len(t.delays) == 0 {
		return "no frame was ok"
	}
	at := func(share float64) time.Duration {
		return t.delays[int(share*float64(len(t.delays)-1))].Round(time.Microsecond)
	}
	missed := 1 - float64(t.detected)/float64(t.active)
	ghosts := float64(t.ghosts) / float64(len(t.delays))
	return fmt.Sprintf("sent %d frames; reported %v; %d records out of sequence\n", t.sender.frames(), t.statuses, t.disorder) +
		fmt.Sprintf("missed %.4f of the devices, %.3f false alarms a frame\n", missed, ghosts) +
		fmt.Sprintf("delay: p50 %v, p99 %v, p99.9 %v, max %v", at(0.5), at(0.99), at(0.999), at(1))
}

func freePort() (*net.UDPAddr, error) {
	socket, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		return nil, err
	}
	return socket.LocalAddr().(*net.UDPAddr), socket.Close()
}
