// Whatever the reader accepts, the views must be able to show.
#include <algorithm>

#include "trace/view/export.h"
#include "trace/view/summary.h"

namespace view = heddle::tracer::view;

namespace {

class Memory final : public view::Input {
 public:
  explicit Memory(std::string_view bytes) : bytes_(bytes) {}

  [[nodiscard]] std::uint64_t size() const override { return bytes_.size(); }
  void read(std::uint64_t offset, std::span<char> bytes) const override {
    std::copy_n(bytes_.data() + offset, bytes.size(), bytes.begin());
  }

 private:
  std::string_view bytes_;
};

}  // namespace

// NOLINTNEXTLINE(readability-identifier-naming)
extern "C" int LLVMFuzzerTestOneInput(const char* data, std::size_t size) {
  const auto ignore = [](auto /*anything*/) {};
  try {
    const Memory input({data, size});
    const view::Trace trace = view::read_trace(input, ignore);
    const view::Names names(trace, [](std::string_view name) { return view::printable(name); });
    view::format_summary(view::summarize(names, {}, ignore), names, {});
    view::export_json(names, {.from = size % 2 * 1000}, ignore, ignore);
  } catch (const view::BadTrace&) {
    return 0;
  }
  return 0;
}
