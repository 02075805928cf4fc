# Devices on their own crystals follow the array's beacon: step 2 of docs/how-to/testbed.md.
# `sdr-jadce run`, the receiver and the transmitters all read this file. File names count from its folder.
inputs: ["vita49://127.0.0.1:4991"]   # where the receiver sends
antennas: 2
sample-rate: 500k

pilots: pilots.npy      # from `sdr-jadce pilots -o pilots.npy`
sps: 4                  # root-raised-cosine pulses, which any sampling phase can receive
period: 5000            # 100 frames a second
sync: tx/beacon.npy     # from `sdr-jadce pilots --pilots pilots.npy --sps 4 --beacon 63 --export tx`
offset: 500             # the peak of the pilot's first symbol, in samples from the beacon's start
max-cfo: 300            # Hz; what is left once each device has corrected its carrier
max-delay: 2            # symbols by which a device may be late
payload-window: 160:200 # 200 symbols, from 160 samples after the pilot's start
modulation: qpsk
code: conv              # 19 bytes fit
noise-window: 2000:1000 # samples in which nobody sends, counted from the pilot's start

solver: fast
max-latency: 5s         # a late message is better than none

nats: embedded
nats-listen: 127.0.0.1:4222
cell: lab
