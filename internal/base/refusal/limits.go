package refusal

// The largest sizes that the product accepts. The manual repeats them for users.
const (
	// MaxAntennas bounds M.
	MaxAntennas = 4096
	// MaxPilotLength bounds L.
	MaxPilotLength = 1024
	// MaxDevices bounds N.
	MaxDevices = 100_000
	// MaxDictionaryEntries bounds rows x atoms, and any matrix read from a file.
	MaxDictionaryEntries = 1 << 24
	// MaxChannelValues bounds listed devices x antennas of one frame.
	MaxChannelValues = 1 << 24
	// MaxDelay bounds a device's delay, in symbols.
	MaxDelay = 64
	// MaxOffsetCycles bounds a device's frequency offset, in cycles over its pilot.
	MaxOffsetCycles = 8
	// MaxPayloadSymbols bounds a frame's payload, so that one device's symbols fit a NATS message of the default size.
	MaxPayloadSymbols = 1 << 16
	// MaxPayloadBytes bounds the memory in which all workers together receive payloads.
	MaxPayloadBytes = 2 << 30
	// MaxPeriod bounds a frame, in samples.
	MaxPeriod = 1 << 40
	// MaxWindowValues bounds samples x antennas of the stretch of a frame that is held in memory.
	MaxWindowValues = 1 << 25
	// MaxTextBytes bounds metadata, configs and tables.
	MaxTextBytes = 64 << 20
	// MaxWorkers bounds the pool.
	MaxWorkers = 1024
)
