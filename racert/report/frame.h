// Stack frames with names, and whose code each one is.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <string_view>

#include "base/modules.h"
#include "base/symbol.h"
#include "base/vector.h"

namespace heddle::racert {

// A frame is never freed, and one place in the code has one Frame.
struct Frame {
  enum class Role : std::uint8_t {
    user,
    library,      // The standard library, or another that is installed with the system.
    interceptor,  // Heddle's stand-in for a function of libc.
    omission,     // Stands for frames that the engine left out.
  };

  Role role = Role::user;
  bool is_generic = false;  // See frame_kinds.h.
  base::Symbol symbol;
  std::string_view short_name;
  std::string_view tidy_file;
  const base::Module* module = nullptr;
  std::size_t offset = 0;  // Of the instruction, in the module; its address if there is no module.
  std::uint64_t place =
      0;  // A hash of the source line if it is known, and else of the instruction.
};

// Innermost first.
using Stack = base::Vector<const Frame*>;

// The frames of one instruction, without those that are Heddle's own business.
std::span<const Frame> make_frames(const base::Module* module, std::size_t offset,
                                   std::span<const base::Symbol> symbols);

// The same for an instruction that is known to lie in `function` of Heddle's runtime.
std::span<const Frame> make_runtime_frames(const base::Module* module, std::size_t offset,
                                           std::string_view function);

// Whether a frame at the outer end of a stack only starts the program or a thread.
bool is_start_up(const Frame& frame);

// The index of the frame that a reader wants first: the innermost of the user's own or, failing
// that, of a library. It is the size of the stack if no frame says anything.
std::size_t key_frame_index(const Stack& stack);

// That frame, or null.
const Frame* key_frame(const Stack& stack);

// The key frame or, if that only wraps a function of libc, the caller of the wrapper.
std::size_t summary_frame_index(const Stack& stack);

// From there on, the innermost of the user's frames that is not generic. Null if there is none.
const Frame* owner_frame(const Stack& stack);

}  // namespace heddle::racert
