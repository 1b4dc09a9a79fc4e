// The values of a context: a list that only grows at its head, and whose tails are shared.
#include <utility>

#include "runtime/goroutines/scheduler/support/shared_object.h"

namespace heddle::detail {

struct Values : goroutines::SharedObject {
  const void* key = nullptr;
  Values* parent = nullptr;
};

Values* add_value(Values* parent, const void* key, const Type& type, void* object) noexcept {
  auto& values = Values::create<Values>(type, object);
  values.key = key;
  values.parent = parent;
  if (parent != nullptr) {
    retain(parent);
    values.runs_destructor |= parent->runs_destructor;
  }
  return &values;
}

const void* find_value(const Values* values, const void* key) noexcept {
  while (values != nullptr && values->key != key) values = values->parent;
  return values == nullptr ? nullptr : values->object;
}

void retain(Values* values) noexcept { values->references++; }

void release(Values* values) noexcept {
  while (values != nullptr && values->drop_reference()) {
    goroutines::free_for_program(std::exchange(values, values->parent));
  }
}

}  // namespace heddle::detail
