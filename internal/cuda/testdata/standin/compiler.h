// NVRTC's part. It compiles the source with g++, against host.h, to a program
// that runs one launch. The image that it returns names that program.
#pragma once

#include <nvrtc.h>

#include <atomic>

#include "common.h"

struct _nvrtcProgram {
  string source, log, target, image;
};

static std::atomic<int> live_programs, compilations;

static std::vector<int> known_architectures() {
  if (setting("nvrtc_major", 12) >= 13) return {75, 80, 86, 89, 90, 100};
  return {50, 60, 70, 75, 80, 86, 89, 90};
}

// NVRTC fuses a multiplication with an addition by default (--fmad=true). At -O1,
// g++ does so only with its expensive optimizations, which cost less than all of -O2.
static std::vector<string> fusing_options() {
  std::vector<string> options = {"-ffp-contract=fast", "-fexpensive-optimizations"};
#ifdef __x86_64__
  if (__builtin_cpu_supports("fma")) options.push_back("-mfma");
#endif
  return options;
}

static nvrtcResult build(_nvrtcProgram& program) {
  const string name = folder() + "source" + to_string(++compilations);
  write_file(name + ".cu", "we", program.source);
  event("compile " + name + ".cu " + program.target);

  string text = program.source;
  if (const string old = setting("plant_old"); !old.empty()) {
    const size_t at = text.find(old);
    if (at == string::npos) return program.log = "nowhere to plant the bug", NVRTC_ERROR_INTERNAL_ERROR;
    text.replace(at, old.size(), setting("plant_new"));
  }
  for (size_t at; setting("ignore_comments", 0) && (at = text.find("//")) != string::npos;) text.erase(at, text.find('\n', at) - at);
  text += "\nint main(int argc, char** argv) { return host::launch(evaluate, argc, argv); }\n";

  const string sanitizer = setting("sanitizer");
  const string executable = setting("cache") + "/kernel-" + sanitizer + to_string(std::hash<string>()(text));
  program.image = program.target + " " + executable;
  if (access(executable.c_str(), X_OK) == 0) return NVRTC_SUCCESS;

  // Other tests may be building the same kernel.
  const string partial = executable + "-" + to_string(std::hash<string>()(name));
  write_file(name + ".cpp", "we", text);
  std::vector<string> command = {"g++", "-std=c++17", "-O1", "-pthread", "-include", setting("sources") + "/host.h", name + ".cpp", "-o", partial};
  for (const string& option : fusing_options()) command.push_back(option);
  if (!sanitizer.empty()) command.insert(command.end(), {"-g1", "-fsanitize=" + sanitizer, "-fno-sanitize-recover=all"});
  const bool built = run(command, name + ".log") && rename(partial.c_str(), executable.c_str()) == 0;
  program.log = read_file(name + ".log");
  return built ? NVRTC_SUCCESS : NVRTC_ERROR_COMPILATION;
}

static string image_for(nvrtcProgram program, const string& kind) { return program->target.find(kind) == 0 ? program->image : ""; }
static nvrtcResult give_size(const string& text, size_t* size) { return *size = text.size() + 1, NVRTC_SUCCESS; }
static nvrtcResult give(const string& text, char* to) { return strcpy(to, text.c_str()), NVRTC_SUCCESS; }

const char* nvrtcGetErrorString(nvrtcResult result) {
  return result == NVRTC_ERROR_COMPILATION ? "NVRTC_ERROR_COMPILATION" : "NVRTC_ERROR unknown";
}

nvrtcResult nvrtcVersion(int* major, int* minor) { return *major = setting("nvrtc_major", 12), *minor = 0, NVRTC_SUCCESS; }
nvrtcResult nvrtcGetNumSupportedArchs(int* count) { return *count = known_architectures().size(), NVRTC_SUCCESS; }

nvrtcResult nvrtcGetSupportedArchs(int* list) {
  for (int architecture : known_architectures()) *list++ = architecture;
  return NVRTC_SUCCESS;
}

nvrtcResult nvrtcCreateProgram(nvrtcProgram* program, const char* source, const char*, int headers, const char* const*, const char* const*) {
  if (headers != 0) return NVRTC_ERROR_INVALID_INPUT;
  *program = new _nvrtcProgram{source, "", "", ""};
  live_programs++;
  return NVRTC_SUCCESS;
}

nvrtcResult nvrtcDestroyProgram(nvrtcProgram* program) {
  delete *program;
  *program = nullptr;
  live_programs--;
  return NVRTC_SUCCESS;
}

nvrtcResult nvrtcCompileProgram(nvrtcProgram program, int count, const char* const* options) {
  for (int i = 0; i < count; i++) {
    for (int architecture : known_architectures()) {
      for (const string& target : {"sm_" + to_string(architecture), "compute_" + to_string(architecture)}) {
        if (options[i] == "--gpu-architecture=" + target) program->target = target;
      }
    }
  }
  return program->target.empty() ? NVRTC_ERROR_INVALID_OPTION : build(*program);
}

nvrtcResult nvrtcGetProgramLogSize(nvrtcProgram program, size_t* size) { return give_size(program->log, size); }
nvrtcResult nvrtcGetProgramLog(nvrtcProgram program, char* log) { return give(program->log, log); }
nvrtcResult nvrtcGetCUBINSize(nvrtcProgram program, size_t* size) { return give_size(image_for(program, "sm_"), size); }
nvrtcResult nvrtcGetCUBIN(nvrtcProgram program, char* image) { return give(image_for(program, "sm_"), image); }
nvrtcResult nvrtcGetPTXSize(nvrtcProgram program, size_t* size) { return give_size(image_for(program, "compute_"), size); }
nvrtcResult nvrtcGetPTX(nvrtcProgram program, char* image) { return give(image_for(program, "compute_"), image); }
