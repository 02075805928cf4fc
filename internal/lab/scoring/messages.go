package scoring

import (
	"encoding/hex"
	"encoding/json"
	"fmt"
	"io"
	"slices"

	"github.com/sdr-jadce/sdr-jadce/internal/lab/evaluate"
)

// compareMessages scores one frame, if the truth has the message of each of its senders.
func (s *Score) compareMessages(found []evaluate.Found, truth *Frame) {
	s.isDecoded = s.isDecoded || slices.ContainsFunc(found, func(f evaluate.Found) bool { return f.Message != nil })
	sent := map[int][]byte{}
	for _, sender := range truth.Senders {
		var text *string
		if json.Unmarshal(sender.Message, &text) != nil || text == nil {
			return
		}
		// A sender that was given no --code writes its text as it is, and that may look like hexadecimal.
		isAsHeard := slices.ContainsFunc(found, func(f evaluate.Found) bool { return f.ID == sender.ID && string(f.Message) == *text })
		message, err := hex.DecodeString(*text)
		if err != nil || isAsHeard {
			message = []byte(*text)
		}
		sent[sender.ID] = message
	}
	s.CompareMessages(found, sent)
}

// settleMessages forgets the count for results without any message, which may be those of a run without --code.
func (s *Score) settleMessages() {
	if !s.isDecoded {
		s.couldDecode = s.hasPayload && s.Messages.Lost.Count > 0
		s.Messages = evaluate.MessageTally{}
	}
}

func (s *Score) writeMessages(w io.Writer) {
	switch m := s.Messages; {
	case m.Lost.Count > 0:
		fmt.Fprintf(w, "messages lost      %s\n", m.Lost.OrBound())
		fmt.Fprintf(w, "messages per frame %v, and %.0f wrong ones in all\n", m.Right, m.Wrong.Value()*m.Wrong.Count)
	case s.isDecoded:
		fmt.Fprintln(w, "messages lost      unknown without messages in the truth")
	case s.couldDecode:
		fmt.Fprintln(w, "messages lost      all, or the run had no --code")
	}
}
