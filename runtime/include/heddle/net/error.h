// How network operations fail.
#pragma once

#include <heddle/detail/abi.h>

#include <string>
#include <string_view>
#include <system_error>

namespace heddle::net {

// Of the errors of name resolution, whose values are getaddrinfo's.
inline const std::error_category& resolver_category() {
  struct Category final : std::error_category {
    [[nodiscard]] const char* name() const noexcept override { return "resolver"; }
    [[nodiscard]] std::string message(int error) const override {
      return detail::describe_resolver_error(error);
    }
  };
  static constinit const Category category;
  return category;
}

// The last parameter of whatever can fail. As in std::filesystem, pass a std::error_code to have it
// set, or nothing to have a std::system_error thrown. A deadline gives std::errc::timed_out, and
// a handle that is closed or empty gives std::errc::bad_file_descriptor.
class OnError {
 public:
  OnError() = default;
  OnError(std::error_code& code) : code_(&code) {}  // NOLINT(google-explicit-constructor)

  void report(int error, const char* operation, std::string_view subject = {}) const {
    if (error != 0) {
      fail({error, error < 0 ? resolver_category() : std::generic_category()}, operation, subject);
    } else if (code_ != nullptr) {
      code_->clear();
    }
  }

 private:
  [[gnu::cold]] void fail(std::error_code code, std::string what, std::string_view subject) const {
    if (code_ != nullptr) {
      *code_ = code;
      return;
    }
    if (!subject.empty()) what.append(" ").append(subject);
#ifdef __cpp_exceptions
    throw std::system_error(code, what);
#else
    detail::fail(what.append(": ").append(code.message()).c_str());
#endif
  }

  std::error_code* code_ = nullptr;
};

}  // namespace heddle::net
