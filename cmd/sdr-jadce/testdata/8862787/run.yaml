# Replays the capture in this folder.
inputs: [capture.sigmf-meta]
pilots: pilots.npy
period: 93
offset: 0
max-delay: 1
noise-window: 63:30
payload-window: 14:48
modulation: qpsk
