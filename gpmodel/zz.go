package gpmodel

import (
	"os"
	"strconv"
	"strings"
)

var knobs = func() map[string]float64 {
	m := map[string]float64{}
	for _, kv := range strings.Split(os.Getenv("KX"), ",") {
		k, v, _ := strings.Cut(kv, "=")
		m[k], _ = strconv.ParseFloat(v, 64)
	}
	return m
}()

func X(name string, v float64) float64 {
	if w, ok := knobs[name]; ok {
		return w
	}
	return v
}
