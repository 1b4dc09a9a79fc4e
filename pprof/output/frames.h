// Stacks as a reader sees them: named, and without Heddle's own frames.
#pragma once

#include <span>
#include <string_view>

#include "base/modules.h"
#include "base/symbol.h"
#include "pprof/locks.h"
#include "pprof/records.h"

namespace heddle::profiler {

struct Frame {
  Address instruction{};  // Zero for a frame that stands for a cause.
  const base::Module* module = nullptr;
  std::span<const base::Symbol> symbols;  // Innermost first. Empty if nothing is known.
};

// An interceptor goes by the name of the function that it stands in for.
std::string_view display_name(const base::Symbol& symbol);

void enable_symbolizer(const char* const* environment);

// While this lives, its thread's Namers share one run of the symbolizer, which is slow to start.
class [[nodiscard]] NamingBatch {
 public:
  NamingBatch();
  NamingBatch(const NamingBatch&) = delete;
  NamingBatch& operator=(const NamingBatch&) = delete;
  ~NamingBatch();
};

// Lends the symbolizer to one thread at a time.
class [[nodiscard]] Namer {
 public:
  Namer() = default;
  Namer(const Namer&) = delete;
  Namer& operator=(const Namer&) = delete;
  ~Namer();

  Frame frame_at(Pc return_address, base::StackId seen_in = base::StackId::empty);

  // Innermost first, and valid until the next call. Of the frames in Heddle that a stack ends in,
  // the one that the program called stays, except in a profile of memory.
  std::span<const Frame> frames_of(base::StackId stack, Kind kind);

  // Why names are missing; empty if they are not.
  [[nodiscard]] static std::string_view failure();

 private:
  Writing writing_;
  base::Vector<Frame> frames_;
};

}  // namespace heddle::profiler
