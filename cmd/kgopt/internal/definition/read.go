package definition

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/pelletier/go-toml/v2"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/kgopt/kgopt"
	"github.com/kgopt/kgopt/cmd/kgopt/internal/table"
)

// Version is that of the study file's format.
const Version = 1

// MaxBytes is the size of the largest study file.
const MaxBytes = 4 << 20

// Devices are where a search can run.
var Devices = []string{"cpu", "cuda", "gorgonia"}

// allowed has the keys whose values come from a list.
var allowed = map[string][]string{
	"goal":     goalNames,
	"type":     {"real", "int", "discrete", "choice", "ordered"},
	"relation": relations,
	"method":   kgopt.Methods(),
	"solver":   slices.Sorted(maps.Keys(climbers)),
	"kernel":   slices.Sorted(maps.Keys(kernels)),
	"device":   Devices,
	"decimal":  slices.Sorted(maps.Keys(DecimalMarks)),
}

// Parse reads a study file, and checks all that can be checked without the data.
func Parse(name string, content []byte) (d Document, source *Source, err error) {
	if len(content) > MaxBytes {
		return d, nil, fmt.Errorf("%s exceeds the limit of %d MiB", name, MaxBytes>>20)
	}
	// Windows' editors save UTF-16, or UTF-8 with a mark.
	content, _, err = transform.Bytes(unicode.BOMOverride(transform.Nop), content)
	if err != nil {
		return d, nil, fmt.Errorf("%s: %w", name, err)
	}
	var tree map[string]any
	if err := toml.Unmarshal(content, &tree); err != nil {
		return d, nil, syntaxError(name, err)
	}
	source = newSource(name, content)
	if err := source.checkVersion(tree["version"]); err != nil {
		return d, nil, err
	}
	delete(tree, "version")
	if err := source.fill(reflect.ValueOf(&d).Elem(), tree, nil); err != nil {
		return d, nil, err
	}
	if at, err := d.firstFault(); err != nil {
		return d, nil, source.errorf(at, "%v%s", err, table.Hint(err))
	}
	return d, source, nil
}

func syntaxError(name string, err error) error {
	message := strings.TrimPrefix(err.Error(), "toml: ")
	located, ok := errors.AsType[*toml.DecodeError](err)
	if !ok {
		return fmt.Errorf("%s: %s", name, message)
	}
	line, column := located.Position()
	return fmt.Errorf("%s: line %d, column %d is not TOML: %s", name, line, column, message)
}

// checkVersion comes first, since a later format's keys would pass for misspellings.
func (s *Source) checkVersion(version any) error {
	number, _ := version.(int64)
	switch {
	case number > Version:
		return s.errorf(place{"version"}, "the version is %d, and this kgopt reads %d; install a newer one", number, Version)
	case number != Version:
		return s.errorf(place{"version"}, "a study file begins with version = %d", Version)
	}
	return nil
}

// A field is a struct's field with its key.
type field struct {
	key, about string
	value      reflect.Value
}

func fieldsOf(v reflect.Value) (fields []field) {
	for _, f := range reflect.VisibleFields(v.Type()) {
		if !f.Anonymous {
			key, _, _ := strings.Cut(f.Tag.Get("json"), ",")
			fields = append(fields, field{key, f.Tag.Get("about"), v.FieldByIndex(f.Index)})
		}
	}
	return fields
}

// fill stores what TOML gave. The library's own decoder would take a key in any case,
// and describe a mismatch by Go's types.
func (s *Source) fill(v reflect.Value, given any, at place) error {
	entries, isTable := given.(map[string]any)
	list, isList := given.([]any)
	switch kind := v.Kind(); {
	case v.Type() == reflect.TypeFor[*float64]() && at.key() == "" && isNaN(given): // a gap in a list of descriptors
	case kind == reflect.Pointer:
		v.Set(reflect.New(v.Type().Elem()))
		return s.fill(v.Elem(), given, at)
	case kind == reflect.Struct && isTable:
		return s.fillStruct(v, entries, at)
	case kind == reflect.Map && isTable:
		v.Set(reflect.MakeMap(v.Type()))
		for _, key := range slices.Sorted(maps.Keys(entries)) {
			entry := reflect.New(v.Type().Elem()).Elem()
			if err := s.fill(entry, entries[key], at.with(key)); err != nil {
				return err
			}
			v.SetMapIndex(reflect.ValueOf(key), entry)
		}
	case kind == reflect.Slice && isList:
		v.Set(reflect.MakeSlice(v.Type(), len(list), len(list)))
		for i, element := range list {
			if err := s.fill(v.Index(i), element, at.with(i)); err != nil {
				return err
			}
		}
	case !setScalar(v, given):
		return s.errorf(at, "%s needs %s", at.subject(), wanted[kind])
	}
	return nil
}

func isNaN(given any) bool {
	x, isNumber := given.(float64)
	return isNumber && math.IsNaN(x)
}

var wanted = map[reflect.Kind]string{
	reflect.Struct: "keys with values, as in { name = ... }", reflect.Map: "keys with values, as in { x = 1 }",
	reflect.Slice: "a list in [ ]", reflect.String: "a text in quotes", reflect.Bool: "true or false",
	reflect.Float64: "a finite number, without quotes", reflect.Int: "a whole number, without quotes",
	reflect.Uint64: "a whole number, 0 or more", reflect.Interface: "a finite number or a text",
}

func setScalar(v reflect.Value, given any) bool {
	whole, isWhole := given.(int64)
	number, isNumber := given.(float64)
	text, isText := given.(string)
	truth, isTruth := given.(bool)
	if isWhole {
		number, isNumber = float64(whole), true
	}
	switch date := given.(type) { // which TOML lets one write without quotes
	case toml.LocalDate, toml.LocalDateTime:
		text, isText = fmt.Sprint(date), v.Kind() == reflect.Interface
	}
	isNumber = isNumber && !math.IsNaN(number) && !math.IsInf(number, 0)
	switch kind := v.Kind(); {
	case isText && (kind == reflect.String || kind == reflect.Interface):
		v.Set(reflect.ValueOf(text))
	case isNumber && (kind == reflect.Float64 || kind == reflect.Interface):
		v.Set(reflect.ValueOf(number))
	case isTruth && kind == reflect.Bool:
		v.SetBool(truth)
	case isWhole && kind == reflect.Int:
		v.SetInt(whole)
	case (isWhole || isText) && kind == reflect.Uint64: // TOML's integers end at 2⁶³
		large, err := strconv.ParseUint(fmt.Sprint(given), 10, 64)
		v.SetUint(large)
		return err == nil
	default:
		return false
	}
	return true
}

func (s *Source) fillStruct(v reflect.Value, entries map[string]any, at place) error {
	fields := fieldsOf(v)
	for _, key := range slices.Sorted(maps.Keys(entries)) {
		i := slices.IndexFunc(fields, func(f field) bool { return f.key == key })
		if i < 0 {
			return s.errorf(at.with(key), "there is no key %s here%s", table.Quote(key), adviseOnKey(key, fields))
		}
		if err := s.fill(fields[i].value, entries[key], at.with(key)); err != nil {
			return err
		}
		if text, choices := fields[i].value.String(), allowed[key]; choices != nil && !slices.Contains(choices, text) {
			return s.errorf(at.with(key), "%q cannot be %s%s", key, table.Quote(text), advise(text, choices))
		}
	}
	return nil
}

// adviseOnKey also knows a key that is right but in the wrong place, as one added at the file's end is.
func adviseOnKey(key string, fields []field) string {
	homes := map[string]any{"above the first [heading]": Study{}, "under [file]": File{}, "under [run]": Run{}}
	for home, v := range homes {
		atHome := slices.ContainsFunc(fieldsOf(reflect.ValueOf(v)), func(f field) bool { return f.key == key })
		if atHome && key != "candidates" && key != "earlier" { // which have two homes
			return "; it belongs " + home
		}
	}
	var keys []string
	for _, f := range fields {
		keys = append(keys, f.key)
	}
	return advise(key, keys)
}

func advise(given string, choices []string) string {
	if nearest := table.Nearest(choices, given); nearest != "" {
		return "; did you mean " + table.Quote(nearest) + "?"
	}
	return "; choose from " + strings.Join(choices, ", ")
}
