// Letting the runtime's own waits end with a context.
#pragma once

#include <heddle/detail/abi.h>

namespace heddle::goroutines {

// While it lives, the end of the context calls `interrupt`, inside the runtime. If the context has
// already ended, the constructor does. Use it outside the runtime.
class [[nodiscard]] ContextWatch {
 public:
  ContextWatch(detail::Channel* context, void (*interrupt)(void* argument), void* argument);
  ContextWatch(const ContextWatch&) = delete;
  ContextWatch& operator=(const ContextWatch&) = delete;
  ~ContextWatch();

 private:
  detail::Channel* child_ = nullptr;
};

}  // namespace heddle::goroutines
