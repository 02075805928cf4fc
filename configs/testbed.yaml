# A USRP array behind usrp_zmq.grc. Keys are the flags of `sdr-jadce run`; file names count from this file's folder.
inputs: ["zmq+pull://127.0.0.1:5555?tags=true"]
antennas: 4
format: cf32_le
sample-rate: 1e6        # measures the gap after an overflow

pilots: pilots.npy      # from `sdr-jadce pilots -o pilots.npy`
period: 1000            # a frame each millisecond
offset: 0
pin-clock: true         # devices start their pilots on the PPS-locked clock; with a beacon, use `sync: beacon.npy`
# noise-window: 40:64   # samples in which nobody sends, counted from the pilot's start

solver: fast
false-alarm: 1e-3

nats: embedded
cell: lab
http: 127.0.0.1:8080
