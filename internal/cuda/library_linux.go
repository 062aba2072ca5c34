//go:build (amd64 || arm64) && !android && !nocuda

package cuda

import "github.com/ebitengine/purego"

const supported = true

func openLibrary(file string) (uintptr, error) {
	return purego.Dlopen(file, purego.RTLD_NOW|purego.RTLD_LOCAL)
}

func bindFunction(function any, library uintptr, name string) bool {
	address, err := purego.Dlsym(library, name)
	if err == nil {
		purego.RegisterFunc(function, address)
	}
	return err == nil
}
