package textfile

import (
	"fmt"
	"math"
	"math/cmplx"
	"strconv"
	"strings"
)

var numberTidier = strings.NewReplacer("\u2212", "-", "\u00a0", "", "\u202f", "", "_", "")

// couldBeThousands looks at the two sides of a comma.
func couldBeThousands(whole, rest string) bool {
	isLeadingGroup := len(whole) >= 1 && len(whole) <= 3 && whole[0] != '0'
	return isLeadingGroup && len(rest) == 3 && strings.Trim(whole+rest, "0123456789") == ""
}

// Float reads a finite number, with a decimal point or comma. It refuses one such as 1,000, which could be either.
func Float(text string) (float64, error) {
	tidy := numberTidier.Replace(strings.TrimSpace(text))
	if whole, rest, ok := strings.Cut(strings.TrimLeft(tidy, "+-"), ","); ok && couldBeThousands(whole, rest) {
		return 0, fmt.Errorf("%q is ambiguous: write %s%s or %s.%s", text, whole, rest, whole, rest)
	}
	x, err := strconv.ParseFloat(strings.Replace(tidy, ",", ".", 1), 64)
	if err != nil || math.IsNaN(x) || math.IsInf(x, 0) {
		return 0, fmt.Errorf("%q is not a number", text)
	}
	return x, nil
}

// Int reads a whole number, also as 1e6 or 20.0.
func Int(text string) (int64, error) {
	if n, err := strconv.ParseInt(strings.TrimSpace(text), 10, 64); err == nil {
		return n, nil
	}
	x, err := Float(text)
	if err == nil && (x != math.Trunc(x) || math.Abs(x) > 1<<53) {
		return 0, fmt.Errorf("%q is not a whole number in range", text)
	}
	return int64(x), err
}

var complexTidier = strings.NewReplacer("\u2212", "-", "\u00a0", "", " ", "", "j", "i", "J", "i", "I", "i", ",", ".",
	"+-", "-", "+ -", "-", "*", "")

// Complex reads a finite number as NumPy, MATLAB or a spreadsheet writes it.
func Complex(text string) (complex128, bool) {
	words := strings.Fields(strings.Trim(text, "() "))
	if len(words) > 1 && !strings.ContainsAny(words[1][:1]+words[0][len(words[0])-1:], "+-") {
		return 0, false // two numbers, not one with spaces around its sign
	}
	tidy := complexTidier.Replace(strings.Trim(strings.TrimSpace(text), "()"))
	if stem, ok := strings.CutSuffix(tidy, "i"); ok && (stem == "" || strings.HasSuffix(stem, "+") || strings.HasSuffix(stem, "-")) {
		tidy = stem + "1i"
	}
	x, err := strconv.ParseComplex(tidy, 128)
	return x, err == nil && !cmplx.IsNaN(x) && !cmplx.IsInf(x)
}
