package detect

import "math"

// Listed is the least and the most devices that a block's Result is expected to list under the Rule, for whoever must
// find memory for their channels.
func (c *Config) Listed() (least, most int) {
	_, devices := c.Pilots.Dims()
	switch rule := c.Rule.resolved(); {
	case rule.kind == topKRule:
		return int(rule.value), int(rule.value)
	case rule.kind == thresholdRule && rule.value == 0:
		return devices, devices
	case rule.kind == thresholdRule:
		return 0, devices
	default:
		ghosts := int(math.Ceil(rule.value * float64(devices)))
		return ghosts, min(ghosts+c.Rows(), devices)
	}
}
