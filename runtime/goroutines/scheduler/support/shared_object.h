// An object of the program's that several goroutines refer to, and the last of them destroys.
#pragma once

#include <atomic>
#include <new>

#include "runtime/events/order.h"
#include "runtime/goroutines/scheduler/support/objects.h"

namespace heddle::goroutines {

// The base of a record that has the object after it, in one allocation.
struct SharedObject {
  std::atomic<std::size_t> references = 1;
  const detail::Type* type = nullptr;
  void* object = nullptr;
  bool runs_destructor = false;  // Whether the last reference runs any of the program's code.

  template <class Record>
  static Record& create(const detail::Type& type, void* from) {
    const std::size_t offset = round_up(sizeof(Record), type.alignment);
    void* memory = allocate_for_program(offset + type.size, type.alignment);
    Record& record = *new (memory) Record;
    record.type = &type;
    record.object = static_cast<char*>(memory) + offset;
    record.runs_destructor = type.destroy != nullptr;
    move_object(type, record.object, from);
    return record;
  }

  // Returns whether that was the last one; the object has then been destroyed. As with shared_ptr,
  // the destructor comes after every use. Without one, the count orders nothing.
  bool drop_reference() {
    if (runs_destructor) events::release(this);
    if (--references > 0) return false;
    if (runs_destructor) events::acquire(this);
    destroy_object(*type, object);
    return true;
  }
};

}  // namespace heddle::goroutines
