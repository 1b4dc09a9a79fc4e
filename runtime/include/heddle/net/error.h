// How network operations report errors.
#pragma once

#include <heddle/detail/abi.h>

#include <string>
#include <string_view>
#include <system_error>

namespace heddle::net {

// The category of errors from looking up a name. Their values are getaddrinfo's EAI_ codes.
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

// The last parameter of every function that can fail. As in std::filesystem, pass a std::error_code
// to have it set or cleared, or pass nothing to have std::system_error thrown. With
// -fno-exceptions, an error that would be thrown ends the process with status 2.
//
// A deadline gives std::errc::timed_out. A handle that is closed or empty gives
// std::errc::bad_file_descriptor.
class OnError {
 public:
  // Errors are thrown.
  OnError() = default;

  // Errors are stored in `code`.
  OnError(std::error_code& code) : code_(&code) {}  // NOLINT(google-explicit-constructor)

  // Delivers the result of an operation: 0, an errno value or a negative EAI_ code. `operation` and
  // `subject` begin the message of an exception.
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
