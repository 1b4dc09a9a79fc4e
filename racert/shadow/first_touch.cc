#include "racert/shadow/first_touch.h"

#include "racert/shadow/disputes.h"
#include "racert/shadow/history.h"

namespace heddle::racert {

[[clang::preserve_most]] void add_to_history(Thread& thread, Address address, Record access) {
  const Word top = shadow_of(address)->load();
  if (top.is_disputed() && dispute_of(top).has_lately_added(thread, access)) return;
  History(thread, tile_of(address)).add(granule_of(address), access);
}

void check_without_adding(Thread& thread, Address address, Record read) {
  History(thread, tile_of(address)).check(granule_of(address), read);
}

}  // namespace heddle::racert
