package graph

import (
	"fmt"
	"path"
	"reflect"
	"runtime"
	"strings"
)

var module = path.Dir(reflect.TypeFor[Graph]().PkgPath())

// callersLine says where code from outside this module last called into it. It is
// empty on a goroutine of the module's own, and while gorgonia differentiates.
func callersLine() string {
	callers := make([]uintptr, 32)
	frames := runtime.CallersFrames(callers[:runtime.Callers(2, callers)])
	for more := true; more; {
		var frame runtime.Frame
		frame, more = frames.Next()
		rest, ours := strings.CutPrefix(frame.Function, module)
		if ours = ours && strings.IndexAny(rest, "./") == 0; !ours || strings.HasSuffix(frame.File, "_test.go") {
			if strings.HasPrefix(frame.Function, "runtime.") || strings.HasPrefix(frame.Function, "gorgonia.org/") {
				return ""
			}
			return fmt.Sprintf(" (at %s:%d)", path.Base(frame.File), frame.Line)
		}
	}
	return ""
}
