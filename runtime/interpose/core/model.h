// Lets the model of a library act at moments for which it has no interceptor of its own.
//
//   HEDDLE_MODEL(.before_new_thread = excuse_shared_tables);
//
// The linker gathers these into one table, so libc's interceptors name no model, and a runtime
// has just the models whose files it is linked from.
#pragma once

namespace heddle::runtime {

struct Model {
  using Hook = void (*)();

  // On the main thread, once the real functions and the allocator are known.
  Hook at_start = nullptr;

  Hook before_new_thread = nullptr;

  // On a thread that is ending, after libc has run each key destructor at least once. It may run
  // more than once, since a destructor may set a key again.
  Hook after_key_destructors = nullptr;
};

void tell_models(Model::Hook Model::* moment);

}  // namespace heddle::runtime

// At most once in a file.
#define HEDDLE_MODEL(...)                                                                  \
  [[gnu::section("heddle_models"), gnu::used, gnu::retain]] static constinit Model model { \
    __VA_ARGS__                                                                            \
  }
