// A process's side of the journal, which journal_format.h describes.
#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <span>
#include <string_view>

#include "base/file.h"
#include "base/vector.h"
#include "racert/report/journal_format.h"
#include "racert/report/kinds.h"
#include "racert/report/text_writer.h"

namespace heddle::racert {

class Journal {
 public:
  // Finds the journal, if the process runs under `heddle test`, and announces the process there.
  void open(const char* const* environment);

  // These may be called on any thread.
  [[nodiscard]] bool is_open() const { return header_ != nullptr && header_->is_read; }
  void note_instrumented_code();

  [[nodiscard]] bool allows_halting() const { return !is_open() || header_->allows_halting; }
  [[nodiscard]] std::uint64_t process_number() const { return process_number_; }

  // Later faults belong to this test, or to none if the name is empty.
  TestCase set_test(std::string_view name);

  struct Entry {
    FaultKind kind;
    std::string_view description;
    TestCase test = TestCase::none;  // If none, the one that is running.
    std::string_view library;        // Only of an unconfirmed race.
    std::string_view subject;
    std::string_view brief_text;
    std::string_view text;
    std::span<const WrittenStack> stacks;  // The outline of `text`.
  };

  // False if it could not be recorded.
  bool add_fault(const Entry& entry);

  // An earlier release of `heddle test` takes none.
  [[nodiscard]] bool takes_unconfirmed() const { return is_open() && header_->takes_unconfirmed; }

 private:
  base::Error map(std::string_view path);
  void announce(const char* const* environment);
  bool append(std::string_view record);

  journal_format::Header* header_ = nullptr;
  std::uint64_t process_number_ = 0;
  std::atomic<bool> is_instrumented_ = false;
  base::Vector<std::string_view> tests_;  // All that have begun.
  TestCase running_ = TestCase::none;
};

}  // namespace heddle::racert
