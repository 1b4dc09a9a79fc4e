// What the model of a library says beside its interceptors: which library it describes, and what to
// do at moments for which it has no interceptor.
//
//   HEDDLE_MODEL(.before_new_thread = excuse_shared_tables);
//
// The linker gathers these into one table, so libc's interceptors name no model, and a runtime
// has just the models whose files it is linked from.
#pragma once

#include <span>
#include <string_view>

namespace heddle::runtime {

struct Model {
  using Hook = void (*)();

  // The beginnings of the sonames of the libraries that it describes, which are then not opaque.
  std::span<const std::string_view> libraries;

  // Their functions that may make order which the model does not describe. A call of one counts as
  // that of an opaque library.
  std::span<const std::string_view> opaque_functions;

  // Whether their calls of memcpy, free and so on are checked. That needs all the order of their
  // own work on the program's memory to be known.
  bool checks_accesses = true;

  // On the main thread, once the real functions and the allocator are known.
  Hook at_start = nullptr;

  Hook before_new_thread = nullptr;

  // On a thread that is ending, after libc has run each key destructor at least once. It may run
  // more than once, since a destructor may set a key again.
  Hook after_key_destructors = nullptr;
};

// The model of the library with this soname, or null.
const Model* model_of(std::string_view soname);

void tell_models(Model::Hook Model::* moment);

}  // namespace heddle::runtime

// At most once in a file.
#define HEDDLE_MODEL(...)                                         \
  [[gnu::section("heddle_models"), gnu::used, gnu::retain,        \
    gnu::aligned(alignof(Model))]] static constinit Model model { \
    __VA_ARGS__                                                   \
  }
