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

  // Whether a function of one may make order that the model does not describe. A call of it then
  // counts as that of an opaque library. The empty name stands for all code that is reached through
  // a pointer. It is not asked about the functions that the model replaces. Null if none does.
  bool (*is_opaque)(std::string_view soname, std::string_view function) = nullptr;

  // Whether their calls of memcpy, free and so on are checked. That needs all the order of their
  // own work on the program's memory to be known.
  bool checks_accesses = true;

  // Whether copies of an object share a heap block until one of them is written, and functions that
  // are not opaque drop references to such blocks.
  bool shares_blocks_implicitly = false;

  // In a race build, once the functions of the first libraries have been replaced. None of their
  // code has run yet.
  Hook before_constructors = nullptr;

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
