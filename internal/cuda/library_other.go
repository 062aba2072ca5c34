//go:build !(linux || windows) || !(amd64 || arm64) || android || nocuda

package cuda

import "errors"

const supported = false

func openLibrary(string) (uintptr, error) { return 0, errors.ErrUnsupported }

func bindFunction(any, uintptr, string) bool { return false }
