#include "racert/clocks/stamp.h"

namespace heddle::racert {

constinit std::array<Slot, (1 << abi::stamp_bits) / stamps_per_block> slot_of_block{};

}  // namespace heddle::racert
