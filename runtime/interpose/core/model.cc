#include <span>

#include "runtime/interpose/core/model.h"

namespace heddle::runtime {

// The linker defines these around the section, which must therefore exist in every runtime.
extern Model first_model asm("__start_heddle_models");
extern Model end_of_models asm("__stop_heddle_models");
HEDDLE_MODEL();

const Model* model_of(std::string_view soname) {
  for (const Model& each : std::span(&first_model, &end_of_models)) {
    for (const std::string_view library : each.libraries) {
      if (soname.starts_with(library)) return &each;
    }
  }
  return nullptr;
}

void tell_models(Model::Hook Model::* moment) {
  for (const Model& each : std::span(&first_model, &end_of_models)) {
    if (each.*moment != nullptr) (each.*moment)();
  }
}

}  // namespace heddle::runtime
