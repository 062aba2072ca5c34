package main

import (
	"fmt"
	"math"
	"math/big"
	"strings"
)

// expTable is the Go source of the table that the NEON and portable exponentials share.
func expTable() string {
	const stepBits = 8
	var text strings.Builder
	text.WriteString("\n// expTable has the bits of 2^(k/256), correctly rounded, less k<<44: see normalExp.\nvar expTable = [256]uint64{")
	for k := range 1 << stepBits {
		x := new(big.Float).SetPrec(200).SetFloat64(math.Ldexp(1, k))
		for range stepBits {
			x.Sqrt(x)
		}
		power, _ := x.Float64()
		if k%4 == 0 {
			text.WriteString("\n")
		}
		fmt.Fprintf(&text, "%#x, ", math.Float64bits(power)-uint64(k)<<(52-stepBits))
	}
	return text.String() + "\n}\n"
}
