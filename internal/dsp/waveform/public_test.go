package waveform_test

import (
	"reflect"
	"testing"

	"github.com/sdr-jadce/sdr-jadce/frame"
	"github.com/sdr-jadce/sdr-jadce/internal/dsp/waveform"
)

func TestEverySettingCrossesToAFrameConfigAndBack(t *testing.T) {
	w := waveform.Waveform{SamplesPerSymbol: 3, Rolloff: 0.3, FFT: 48, Prefix: 7, Subcarriers: []int{-2, 5}}
	want := frame.Config{Period: 99, SamplesPerSymbol: 3, Rolloff: 0.3, FFT: 48, CyclicPrefix: 7, Subcarriers: []int{-2, 5}}
	got := frame.Config{Period: 99}
	if w.CopyTo(&got); !reflect.DeepEqual(got, want) {
		t.Errorf("CopyTo gave %+v", got)
	}
	if back := waveform.Of(&want); !reflect.DeepEqual(back, w) {
		t.Errorf("Of gave %+v", back)
	}
}
