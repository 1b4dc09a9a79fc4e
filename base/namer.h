// Stacks as the reader of a profile or a trace sees them: named, and without Heddle's own frames.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <string_view>

#include "base/blocked_signals.h"
#include "base/modules.h"
#include "base/stack_table.h"
#include "base/symbol.h"
#include "base/vector.h"

namespace heddle::base {

struct NamedFrame {
  Address instruction{};  // Zero for a frame that stands for a cause.
  const Module* module = nullptr;
  std::span<const Symbol> symbols;  // Innermost first. Empty if nothing is known.
};

// An interceptor goes by the name of the function that it stands in for.
std::string_view display_name(const Symbol& symbol);

// Without this call, nothing gets a name. Call it while there is one thread.
void enable_naming(const char* const* environment);

// Holds the lock that guards the symbolizer, which may take as long as writing a whole profile.
// Signals are blocked meanwhile and fork waits for it, so it satisfies the arena's rules.
class [[nodiscard]] Naming {
 public:
  Naming();
  Naming(const Naming&) = delete;
  Naming& operator=(const Naming&) = delete;
  ~Naming();

 private:
  BlockedSignals blocked_;
};

// The first is the first thing to do before a fork, and the second the last, in parent and child.
// Signals are blocked between them.
void stop_naming_for_fork();
void resume_naming_after_fork();

// While this lives, its thread's Namers share one run of the symbolizer, which is slow to start.
class [[nodiscard]] NamingBatch {
 public:
  NamingBatch();
  NamingBatch(const NamingBatch&) = delete;
  NamingBatch& operator=(const NamingBatch&) = delete;
  ~NamingBatch();
};

// What a stack begins with, if it was taken inside Heddle.
enum class Innermost : std::uint8_t {
  entry,      // The function of Heddle's that the program called.
  allocating  // The function that called malloc or operator new.
};

// Lends the symbolizer to one thread at a time.
class [[nodiscard]] Namer {
 public:
  Namer() = default;
  Namer(const Namer&) = delete;
  Namer& operator=(const Namer&) = delete;
  ~Namer();

  NamedFrame frame_at(Pc return_address, StackId seen_in = StackId::empty);

  // Innermost first, and valid until the next call.
  std::span<const NamedFrame> frames_of(StackId stack, Innermost innermost = Innermost::entry);

  // Why names are missing; empty if they are not.
  [[nodiscard]] static std::string_view failure();

 private:
  Naming naming_;
  Vector<NamedFrame> frames_;
};

}  // namespace heddle::base
