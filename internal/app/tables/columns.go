package tables

// This file says what a table holds; the others only store it. Each column has the name of its field in JSON.

// Decibels and delays are rounded as in JSON.
const (
	stepsPerDecibel = 100
	stepsPerSample  = 1000
)

var (
	frameColumn = whole("frame", func(r row) int64 { return r.Frame })
	idColumn    = whole("id", func(r row) int64 { return int64(r.device.ID) })
)

// deviceColumns have an entry for each detection.
var deviceColumns = []column{
	idColumn,
	text("name", func(r row) string { return r.device.Name }).optional(),
	number("power", func(r row) *float64 { return &r.device.Power }),
	number("snr_db", func(r row) *float64 { return &r.device.SNRdB }).rounded(stepsPerDecibel),
	number("error_variance", func(r row) *float64 { return &r.device.ErrorVariance }),
	number("margin", func(r row) *float64 { return r.device.Margin }).optional(),
	number("probability", func(r row) *float64 { return r.device.Probability }).optional(),
	number("cfo_hz", func(r row) *float64 { return r.device.CFOHz }).optional(),
	optionalWhole("delay", func(r row) *int { return r.device.Delay }),
	number("delay_samples", func(r row) *float64 { return r.device.DelaySamples }).rounded(stepsPerSample).optional(),
	number("sinr_db", func(r row) *float64 { return r.device.SINRdB }).rounded(stepsPerDecibel).optional(),
}

// frameColumns have an entry for each frame.
var frameColumns = []column{
	text("status", func(r row) string { return string(r.Status) }),
	text("reason", func(r row) string { return r.Reason }),
	whole("frames", func(r row) int64 { return max(r.Frames, 1) }),
	whole("sample", func(r row) int64 { return r.Sample }),
	whole("time_ns", func(r row) int64 { return r.TimeNS }).unlessZero(),
	number("noise_power", func(r row) *float64 { return &r.NoisePower }).ifSolved(),
	flag("noise_unreliable", func(r row) bool { return r.NoiseUnreliable }).ifSolved(),
	number("interference_db", func(r row) *float64 { return r.InterferenceDB }).rounded(stepsPerDecibel).optional(),
	number("misfit", func(r row) *float64 { return &r.Misfit }).ifSolved(),
	whole("iterations", func(r row) int64 { return int64(r.Iterations) }).ifSolved(),
	flag("converged", func(r row) bool { return r.Converged }).ifSolved(),
	flag("cut_short", func(r row) bool { return r.CutShort }).ifSolved(),
	whole("symbol_count", func(r row) int64 { return int64(r.SymbolCount) }).unlessZero(),
	text("no_symbols", func(r row) string { return r.NoSymbols }).optional(),
}

var runColumn = text("run", func(r row) string { return r.Run })

// runColumns are the same throughout a run.
var runColumns = []column{
	whole("schema", func(r row) int64 { return int64(r.Schema) }),
	text("cell", func(r row) string { return r.Cell }),
	runColumn,
}

// lists are the fields that hold several items.
var lists = []list{{
	name:   "faults",
	length: func(r row) int { return len(r.Faults) },
	columns: []column{
		whole("antenna", func(r row) int64 { return int64(r.Faults[r.item].Antenna) }),
		text("condition", func(r row) string { return r.Faults[r.item].Condition }),
	},
}, {
	name:       "paths",
	isOfDevice: true,
	length:     func(r row) int { return len(r.device.Paths) },
	columns: []column{
		number("delay_samples", func(r row) *float64 { return &r.device.Paths[r.item].DelaySamples }).rounded(stepsPerSample),
		number("power", func(r row) *float64 { return &r.device.Paths[r.item].Power }),
	},
	vectors: []vector{{"channel", func(r row) []complex64 { return r.device.Paths[r.item].Channel }, channelWidth}},
}}

// vectors are a detection's complex arrays.
var vectors = []vector{
	{"channel", func(r row) []complex64 { return r.device.Channel }, channelWidth},
	{"symbols", func(r row) []complex64 { return r.device.Symbols }, symbolsWidth},
}

func channelWidth(l *layout) int {
	if !l.Channels {
		return 0
	}
	return l.run.Antennas
}

func symbolsWidth(l *layout) int {
	if !l.Symbols {
		return 0
	}
	return l.run.SymbolCount
}
