# A cabled USRP array: step 3 of docs/how-to/testbed.md. `sdr-jadce run`, the receiver and the transmitters all read this file.
# Keys are the flags of `sdr-jadce run`; file names count from this file's folder.
inputs: ["vita49://127.0.0.1:4991"]   # where the receiver sends; for usrp_zmq.grc, "zmq+pull://127.0.0.1:5555?tags=true"
antennas: 8
sample-rate: 1M         # must divide the radios' master clock

pilots: pilots.npy      # from `sdr-jadce pilots -o pilots.npy`
sps: 4                  # root-raised-cosine pulses, which any sampling phase can receive
period: 4000            # 250 frames a second; must divide the sample rate
offset: 100             # the peak of the pilot's first symbol, in samples from the frame's start
pin-clock: true         # frames count on the radios' PPS-locked clock
max-delay: 2            # symbols by which a device may be late
payload-window: 160:200 # 200 symbols, from 160 samples after the pilot's start; leave this and the next two out for pilots alone
modulation: qpsk
code: conv              # 19 bytes fit
noise-window: 2000:1000 # samples in which nobody sends, counted from the pilot's start
# max-cfo: 500          # Hz, for devices that do not share the 10 MHz

solver: fast
false-alarm: 1e-3
max-latency: 5s         # a late message is better than none

nats: embedded
cell: lab
http: 127.0.0.1:8080
