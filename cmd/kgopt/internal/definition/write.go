package definition

import (
	"fmt"
	"math"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/kgopt/kgopt/cmd/kgopt/internal/table"
)

// Format returns the study file, with only the keys that are set and an entry of a list to a line.
// The TOML library's encoder cannot lay it out so. A remark, if there is one, joins the first comment.
// It is an error if the file would not open again.
func (d Document) Format(remark string) ([]byte, error) {
	var out strings.Builder
	out.WriteString("# kgopt reads this study whenever it reads the data beside it. Edit it freely.\n")
	if remark != "" {
		out.WriteString("# " + remark + "\n")
	}
	fmt.Fprintf(&out, "version = %d\n", Version)
	writeFields(&out, reflect.ValueOf(d), "\n")
	content := []byte(out.String())
	_, _, err := Parse("the study file", content)
	return content, err
}

func setFields(v reflect.Value) []field {
	return slices.DeleteFunc(fieldsOf(v), func(f field) bool {
		isList := f.value.Kind() == reflect.Slice || f.value.Kind() == reflect.Map
		return f.value.IsZero() || isList && f.value.Len() == 0
	})
}

// writeFields puts the gap before each comment.
func writeFields(out *strings.Builder, v reflect.Value, gap string) {
	for _, f := range setFields(v) {
		kind := f.value.Kind()
		if kind == reflect.Struct && len(setFields(f.value)) == 0 {
			continue
		}
		if f.about != "" {
			out.WriteString(gap + "# " + f.about + "\n")
		}
		switch {
		case kind == reflect.Struct:
			out.WriteString("[" + f.key + "]\n")
			writeFields(out, f.value, "")
		case kind == reflect.Slice && (f.value.Len() > 1 || f.value.Index(0).Kind() != reflect.String):
			out.WriteString(f.key + " = [\n  " + strings.Join(elements(f.value), ",\n  ") + ",\n]\n")
		default:
			out.WriteString(f.key + " = " + inline(f.value) + "\n")
		}
	}
}

func elements(list reflect.Value) (texts []string) {
	for i := range list.Len() {
		texts = append(texts, inline(list.Index(i)))
	}
	return texts
}

func inline(v reflect.Value) string {
	var entries []string
	switch v.Kind() {
	case reflect.Pointer, reflect.Interface:
		return inline(v.Elem())
	case reflect.Slice:
		return "[" + strings.Join(elements(v), ", ") + "]"
	case reflect.Struct:
		for _, f := range setFields(v) {
			entries = append(entries, f.key+" = "+inline(f.value))
		}
	case reflect.Map:
		names := v.MapKeys()
		slices.SortFunc(names, func(a, b reflect.Value) int { return strings.Compare(a.String(), b.String()) })
		for _, name := range names {
			if entry := v.MapIndex(name); entry.Kind() == reflect.String || !entry.IsNil() {
				entries = append(entries, quote(name.String())+" = "+inline(entry))
			}
		}
	case reflect.Invalid: // a null: a gap among descriptors, and elsewhere refused by Parse
		return "nan"
	default:
		return scalar(v.Interface())
	}
	return "{ " + strings.Join(entries, ", ") + " }"
}

func scalar(value any) string {
	switch value := value.(type) {
	case string:
		return quote(value)
	case float64:
		if math.Abs(value) >= 1e15 { // Written out, it could overflow TOML's integers.
			return strconv.FormatFloat(value, 'e', -1, 64)
		}
		return table.FormatNumber(value)
	case uint64:
		if value > math.MaxInt64 {
			return quote(fmt.Sprint(value))
		}
	}
	return fmt.Sprint(value)
}

func quote(text string) string {
	var out strings.Builder
	for _, r := range text {
		switch {
		case r == '"' || r == '\\':
			out.WriteString(`\` + string(r))
		case unicode.IsControl(r) || unicode.Is(unicode.Bidi_Control, r):
			fmt.Fprintf(&out, `\u%04X`, r)
		default:
			out.WriteRune(r)
		}
	}
	return `"` + out.String() + `"`
}
