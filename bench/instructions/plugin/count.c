// A plugin for QEMU that counts the instructions executed, by all threads. At exit it
// logs a line for each block of code: its count, and the function that it is in.
#include <inttypes.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>

// Debian ships no header for plugins. These are from version 1 of the interface, as in QEMU 7.2.
int qemu_plugin_version = 1;
void qemu_plugin_register_vcpu_tb_trans_cb(uint64_t id, void (*callback)(uint64_t id, void* tb));
void qemu_plugin_register_vcpu_tb_exec_cb(void* tb, void (*callback)(unsigned cpu, void* data), int flags, void* data);
void qemu_plugin_register_atexit_cb(uint64_t id, void (*callback)(uint64_t id, void* data), void* data);
size_t qemu_plugin_tb_n_insns(const void* tb);
void* qemu_plugin_tb_get_insn(const void* tb, size_t index);
const char* qemu_plugin_insn_symbol(const void* instruction);
void qemu_plugin_outs(const char* text);

struct block {
  _Atomic uint64_t runs;
  uint64_t instructions;
  const char* function;
  struct block* next;
};
static struct block* _Atomic blocks;

static void on_run(unsigned, void* block) { ((struct block*)block)->runs++; }

static void on_translation(uint64_t, void* tb) {
  struct block* b = calloc(1, sizeof *b);
  if (!b) abort();
  b->instructions = qemu_plugin_tb_n_insns(tb);
  b->function = qemu_plugin_insn_symbol(qemu_plugin_tb_get_insn(tb, 0));
  b->next = atomic_exchange(&blocks, b);
  qemu_plugin_register_vcpu_tb_exec_cb(tb, on_run, 0, b);
}

static void on_end(uint64_t, void*) {
  for (const struct block* b = blocks; b; b = b->next) {
    char line[256];
    snprintf(line, sizeof line, "%" PRIu64 " %.200s\n", b->runs * b->instructions, b->function ? b->function : "unknown");
    qemu_plugin_outs(line);
  }
}

int qemu_plugin_install(uint64_t id, const void*, int, char**) {
  qemu_plugin_register_vcpu_tb_trans_cb(id, on_translation);
  qemu_plugin_register_atexit_cb(id, on_end, NULL);
  return 0;
}
