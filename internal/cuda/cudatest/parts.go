// Package cudatest runs tests of the CUDA back end without a GPU, on a stand-in
// for NVIDIA's driver (see ../testdata/standin) and with NVIDIA's real NVRTC.
//
// The script .ci/cuda installs what it needs. A test that lacks a part skips,
// and so do the slow tests, unless KGOPT_REQUIRE names cuda. With KGOPT_GPU=1,
// the tests that call [Use] run on the machine's real GPU.
package cudatest

import (
	"bytes"
	"debug/elf"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/kgopt/kgopt/internal/cuda"
)

func required() bool { return slices.Contains(strings.Split(os.Getenv("KGOPT_REQUIRE"), ","), "cuda") }

// OnGPU tells whether tests were asked to use a real GPU.
func OnGPU() bool { return os.Getenv("KGOPT_GPU") == "1" }

// Slow skips a test that takes too long for a plain go test.
func Slow(t testing.TB) {
	t.Helper()
	if !required() && !OnGPU() {
		t.Skip("skipped a slow CUDA test: run .ci/cuda, and set KGOPT_REQUIRE=cuda")
	}
}

func lack(t testing.TB, part string) {
	t.Helper()
	if required() {
		t.Fatalf("KGOPT_REQUIRE names cuda, but this machine lacks %s: run .ci/cuda", part)
	}
	t.Skipf("skipped a CUDA test for lack of %s: run .ci/cuda on Linux", part)
}

// cached returns a path in the folder that .ci/cuda fills.
func cached(path string) string {
	root, _ := os.UserCacheDir()
	return filepath.Join(root, "kgopt", "cuda", path)
}

func installed(t testing.TB, path string) string {
	t.Helper()
	if _, err := os.Stat(cached(path)); err != nil {
		lack(t, "NVIDIA's "+filepath.Base(path))
	}
	return cached(path)
}

const nvrtcLibrary = "nvidia/cuda_nvrtc/lib/libnvrtc.so.12"

// NVRTC returns the file of NVIDIA's real NVRTC.
func NVRTC(t testing.TB) string {
	t.Helper()
	return installed(t, nvrtcLibrary)
}

// HostCompiler returns a g++ command that finds NVIDIA's cuda.h and nvrtc.h.
func HostCompiler(t testing.TB, args ...string) *exec.Cmd {
	t.Helper()
	if _, err := exec.LookPath("g++"); err != nil || runtime.GOOS != "linux" {
		lack(t, "g++ on Linux")
	}
	return exec.Command("g++", append([]string{
		"-std=c++17",
		"-isystem", filepath.Dir(installed(t, "nvidia/cuda_runtime/include/cuda.h")),
		"-isystem", filepath.Dir(installed(t, "nvidia/cuda_nvrtc/include/nvrtc.h")),
	}, args...)...)
}

// Use makes the device "cuda" work for the rest of the test, and for programs
// that it starts. It returns the stand-in, or nil if the GPU is real.
func Use(t testing.TB) *StandIn {
	t.Helper()
	if !OnGPU() {
		return Start(t)
	}
	if _, err := os.Stat(cached(nvrtcLibrary)); err == nil && os.Getenv(cuda.NVRTCVariable) == "" {
		t.Setenv(cuda.NVRTCVariable, cached(nvrtcLibrary))
	}
	return nil
}

// CompileForGPUs has the real NVRTC turn each source into machine code for sm_75
// and sm_90. Of many sources, which differ only in the ops that they call, each
// architecture gets every other one: a compilation takes more than a second.
func CompileForGPUs(t testing.TB, sources ...string) {
	const few = 8
	t.Helper()
	if len(sources) == 0 {
		t.Fatal("no source to compile")
	}
	compiler, err := cuda.OpenCompiler(NVRTC(t))
	if err != nil {
		t.Fatal(err)
	}
	var wg sync.WaitGroup
	for turn, architecture := range []int{75, 90} {
		wg.Go(func() {
			for i, source := range sources {
				if len(sources) > few && i%2 != turn {
					continue
				}
				image, err := compiler.Compile(source, architecture)
				if err == nil {
					err = checkMachineCode(image, architecture)
				}
				if err != nil {
					t.Errorf("sm_%d: %v", architecture, err)
				}
			}
		})
	}
	wg.Wait()
}

func checkMachineCode(image []byte, architecture int) error {
	// NVRTC 12 writes its own version in the header, which package elf refuses,
	// and the architecture in the low byte of the flags.
	const versionOffset, flagsOffset = 0x14, 0x30
	if len(image) > versionOffset {
		image[versionOffset] = byte(elf.EV_CURRENT)
	}
	file, err := elf.NewFile(bytes.NewReader(image))
	if err != nil {
		return err
	}
	if file.Machine != elf.EM_CUDA || int(image[flagsOffset]) != architecture {
		return fmt.Errorf("the image is for %v, architecture %d", file.Machine, image[flagsOffset])
	}
	if code := file.Section(".text.evaluate"); code == nil || code.Size == 0 {
		return fmt.Errorf("the image of %d bytes has no kernel", len(image))
	}
	return nil
}

// Open returns the device "cuda", which it closes when the test ends. Pass it
// graph.Open, which this package cannot import: graph's own tests use it.
func Open[Device io.Closer](t testing.TB, open func(name string) (Device, error)) Device {
	t.Helper()
	device, err := open("cuda")
	must(t, err)
	t.Cleanup(func() {
		if err := device.Close(); err != nil {
			t.Error(err)
		}
	})
	return device
}
