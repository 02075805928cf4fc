# Keeps every result of an RTP feed in JetStream, for decoders that come and go:
#   sdr-jadce sub --cell lab --durable my-decoder
inputs: ["rtp://127.0.0.1:5004"]
antennas: 8
format: ci16_be
pilots: pilots.npy
period: 1000
solver: fast

nats: embedded          # or a server's URL, with SDR_JADCE_NATS_USER and SDR_JADCE_NATS_PASSWORD in the environment
nats-store: jetstream
cell: lab
durable: true
retain-bytes: 2e8
retain-for: 1h
device-subjects: true   # jadce.lab.device.ID
