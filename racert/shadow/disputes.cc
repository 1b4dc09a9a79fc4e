#include "racert/shadow/disputes.h"

#include <algorithm>
#include <array>

#include "base/hash.h"
#include "base/lock.h"
#include "racert/clocks/limits.h"
#include "racert/shadow/races.h"

namespace heddle::racert {
namespace {

// Each access of a disputed granule is slow, so an array that races as a whole must not fill memory
// with them.
constexpr std::size_t most_disputes = 4096;
constexpr std::size_t most_probes = 4;

constexpr std::size_t most_records = 4096;

constinit base::Lock<base::LockRank::seen_races> lock;
constinit std::array<Dispute, most_disputes> disputes{};
constinit std::size_t next_index = 0;

}  // namespace

void Dispute::keep(Record record) {
  if (record.empty() || std::ranges::count(records_, record) > 0) return;
  if (records_.size() >= usual_records) {
    witnesses_ = {};
    const auto has_raced = [this](Record each) { return (each.accessed() & ~raced_bytes_) == 0; };
    if (Record* const oldest = std::ranges::find_if(records_, has_raced);
        oldest != records_.end()) {
      records_.erase(oldest);
    } else if (records_.size() >= most_records) {
      reduce_coverage("thousands of unordered tasks use the bytes next to a race");
      records_.erase(records_.begin());
    }
  }
  records_.push_back(record);
}

void Dispute::add(Thread& thread, Record access, ByteMask raced_bytes) {
  raced_bytes_ |= raced_bytes;
  const auto is_replaced = [&](Record record) {
    return may_follow(*thread.task, record) && record.without(access).empty();
  };
  // While there is room, a record gives way only to one from the same site.
  Record* place = records_.begin();
  while (place != records_.end() && (place->site() != access.site() || !is_replaced(*place)))
    place++;
  if (place != records_.end()) {
    *place = access;
    for (Witness& witness : witnesses_) witness.known &= ~bit_of(place - records_.begin());
  } else {
    if (records_.size() >= usual_records) {
      witnesses_ = {};
      records_.resize(std::ranges::remove_if(records_, is_replaced).begin() - records_.begin());
    }
    keep(access);
  }
  if (access.modified() != 0) version_++;
  remember_key(thread, key_of(access));
}

bool Dispute::has_lately_added(Thread& thread, Record access) const {
  return remembers_key(thread, key_of(access));
}

std::uint64_t Dispute::key_of(Record access) const {
  return base::mix(base::mix(raw(address_of(this)), version_), access.bits());
}

std::optional<Word> open_dispute(Address granule, ByteMask raced_bytes) {
  const base::Hold hold(lock);
  for (std::size_t probe = 0; probe < most_probes; probe++) {
    const std::uint32_t index = next_index++ % most_disputes;
    Dispute& dispute = disputes[index];
    if (dispute.version_ != 0) {
      const Word& word = *shadow_of(dispute.granule_);
      const Word seen = word.load();
      if (seen == Word::disputed(index) || !is_settled(word, seen)) continue;
    }
    dispute.granule_ = granule;
    dispute.version_++;
    dispute.raced_bytes_ = raced_bytes;
    dispute.witnesses_ = {};
    dispute.records_.clear();
    return Word::disputed(index);
  }
  return std::nullopt;
}

Dispute& dispute_of(Word word) { return disputes[word.dispute_index()]; }

}  // namespace heddle::racert
