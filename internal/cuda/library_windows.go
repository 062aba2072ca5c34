//go:build (amd64 || arm64) && !nocuda

package cuda

import (
	"fmt"
	"path/filepath"

	"github.com/ebitengine/purego"
	"golang.org/x/sys/windows"
)

const supported = true

// openLibrary looks for a bare name beside the program and in the system's
// folder, but not in the current one.
func openLibrary(file string) (uintptr, error) {
	flags := uintptr(windows.LOAD_LIBRARY_SEARCH_DEFAULT_DIRS)
	if filepath.Base(file) != file {
		absolute, err := filepath.Abs(file)
		if err != nil {
			return 0, err
		}
		file, flags = absolute, flags|windows.LOAD_LIBRARY_SEARCH_DLL_LOAD_DIR
	}
	library, err := windows.LoadLibraryEx(file, 0, flags)
	if err != nil {
		return 0, fmt.Errorf("%s: %w", file, err)
	}
	return uintptr(library), nil
}

func bindFunction(function any, library uintptr, name string) bool {
	address, err := windows.GetProcAddress(windows.Handle(library), name)
	if err == nil {
		purego.RegisterFunc(function, address)
	}
	return err == nil
}
