#include "racert/shadow/line.h"

namespace heddle::racert {

[[clang::preserve_most]] Word wait_and_lock_line(Word* line) {
  for (base::Backoff backoff;; backoff.pause()) {
    const Word first = line->load();
    if (first.is_closed()) return first;
    if (first != Word::locked() && line->try_replace(first, Word::locked())) return first;
  }
}

}  // namespace heddle::racert
