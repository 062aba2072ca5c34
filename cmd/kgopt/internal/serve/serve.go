// Package serve answers requests in JSON lines, for programs in other languages.
// docs/serve.md is the protocol.
//
// Each request holds the whole study, so a client loses nothing with the server.
// study.go reads that part, and methods.go answers.
package serve

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/kgopt/kgopt"
)

const (
	// Version is that of the protocol.
	Version = 1
	// MaxLine is the longest request, in bytes. The largest study takes a third of it.
	MaxLine = 64 << 20
)

type request struct {
	Version int             `json:"version"`
	ID      json.RawMessage `json:"id"`
	Method  string          `json:"method"`

	Study   json.RawMessage   `json:"study"`
	Trials  []json.RawMessage `json:"trials"`
	Pending []kgopt.Point     `json:"pending"`

	Count  *int          `json:"count"`
	Points []kgopt.Point `json:"points"`
	Keep   []string      `json:"keep"`
	File   *file         `json:"file"`
}

type reply struct {
	Version int             `json:"version"`
	ID      json.RawMessage `json:"id,omitempty"`
	Result  any             `json:"result,omitempty"`
	Error   *fault          `json:"error,omitempty"`
	Seconds float64         `json:"seconds"`
}

type fault struct {
	Code    string `json:"code"`
	Message string `json:"message"`
}

// Serve answers each line of in with one on out, until in ends.
func Serve(ctx context.Context, in io.Reader, out io.Writer) error {
	var s server
	defer s.forget()
	for lines := bufio.NewReaderSize(in, 1<<16); ; {
		line, err := readLine(lines)
		if err != nil && !errors.Is(err, io.EOF) {
			return err
		}
		if len(line) > MaxLine || len(bytes.TrimSpace(line)) > 0 {
			if _, err := out.Write(s.answer(ctx, line)); err != nil {
				return err
			}
		}
		if err != nil {
			return nil
		}
	}
}

// readLine keeps at most MaxLine+1 bytes of a line, and reads past the rest.
func readLine(r *bufio.Reader) (line []byte, err error) {
	for more := true; more && err == nil; {
		var part []byte
		part, more, err = r.ReadLine()
		line = append(line, part[:min(len(part), MaxLine+1-len(line))]...)
	}
	return line, err
}

func (s *server) answer(ctx context.Context, line []byte) []byte {
	var r request
	began := time.Now()
	result, err := s.handle(ctx, line, &r)
	var encoded []byte
	if err == nil {
		encoded, err = json.Marshal(reply{Version, r.ID, result, nil, time.Since(began).Seconds()})
	}
	if err != nil { // The ID was read as JSON, so this cannot fail.
		encoded, _ = json.Marshal(reply{Version, r.ID, nil, faultOf(err), time.Since(began).Seconds()})
	}
	return append(encoded, '\n')
}

var errInternal = errors.New("internal error")

func (s *server) handle(ctx context.Context, line []byte, r *request) (result any, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			s.last, err = nil, fmt.Errorf("%w: %v", errInternal, cause)
		}
	}()
	if len(line) > MaxLine {
		return nil, fmt.Errorf("the request exceeds the limit of %d MiB", MaxLine>>20)
	}
	line = bytes.TrimPrefix(line, []byte("\ufeff"))
	if err := checkLimits(line); err != nil {
		r.ID = idOf(line)
		return nil, err
	}
	if err := decode(line, r); err != nil {
		return nil, fmt.Errorf("the request: %w", err)
	}
	if r.Version != Version {
		return nil, fmt.Errorf(`the request has "version" %d, and this kgopt speaks %d`, r.Version, Version)
	}
	return s.call(ctx, r)
}

// idOf returns the "id" of a request that is too large to decode.
func idOf(line []byte) json.RawMessage {
	var r struct {
		ID json.RawMessage `json:"id"`
	}
	_ = json.Unmarshal(line, &r) // What is no JSON has no id.
	return r.ID
}

// decode refuses unknown keys, so that a misspelt option is not ignored.
func decode(data []byte, v any) error {
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.DisallowUnknownFields()
	var mismatch *json.UnmarshalTypeError
	if err := decoder.Decode(v); errors.As(err, &mismatch) {
		return fmt.Errorf("%q cannot be this JSON %s", mismatch.Field, mismatch.Value)
	} else if err != nil {
		return err
	}
	if _, err := decoder.Token(); !errors.Is(err, io.EOF) {
		return errors.New("more follows the object")
	}
	return nil
}

func faultOf(err error) *fault {
	f := &fault{"invalid", strings.ReplaceAll(err.Error(), "kgopt: ", "")}
	switch {
	case errors.Is(err, kgopt.ErrNoData):
		f.Code = "no_data"
	case errors.Is(err, kgopt.ErrExhausted):
		f.Code = "exhausted"
	case errors.Is(err, errInternal):
		f.Code = "internal"
	}
	return f
}
