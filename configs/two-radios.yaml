# One radio sends and another receives, with no cable between them: step 1 of docs/how-to/testbed.md.
# `sdr-jadce run`, the receiver and the transmitter all read this file. File names count from its folder.
inputs: ["vita49://127.0.0.1:4991"]   # where the receiver sends
antennas: 2
sample-rate: 500k

pilots: pilots.npy      # from `sdr-jadce pilots -o pilots.npy`
sps: 4                  # root-raised-cosine pulses, which any sampling phase can receive
period: 5000            # 100 frames a second
track: true             # frames are found from the device's own pilot, and follow its crystal
max-cfo: 20k            # Hz; at 920 MHz, two crystals may then be 21 ppm apart
max-delay: 2            # symbols by which a device may be late
payload-window: 160:200 # 200 symbols, from 160 samples after the pilot's start
modulation: qpsk
code: conv              # 19 bytes fit
noise-window: 2000:1000 # samples in which nobody sends, counted from the pilot's start

solver: fast
max-latency: 5s         # a late message is better than none
