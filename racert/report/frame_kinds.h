// What a frame's names say about how much it tells a reader. Reports and `heddle test` share this.
//
// Fingerprints depend on is_generic() and wraps(), so a change to either must keep the earlier
// fingerprints valid: see cli/test/fingerprint.cc.
#pragma once

#include <algorithm>
#include <cstddef>
#include <initializer_list>
#include <string_view>

#include "base/cxx_name.h"
#include "base/strings.h"

namespace heddle::racert {

constexpr bool is_any_of(std::string_view word, std::initializer_list<std::string_view> words) {
  return std::ranges::find(words, word) != words.end();
}

constexpr bool is_vendored(std::string_view file) {
  for (file = base::head(file, file.rfind('/') + 1); !file.empty();) {
    if (is_any_of(
            base::take_field(file, '/'),
            {"third_party", "third-party", "thirdparty", "ThirdParty", "3rdparty", "3rd_party",
             "vendor", "vendored", "external", "externals", "extern", "deps", "_deps", "contrib",
             "subprojects", "submodules", "vcpkg_installed", ".conan", ".conan2"})) {
      return true;
    }
  }
  return false;
}

// A function template, or a member of a class template. A lambda is neither, wherever it stands.
inline bool is_template(std::string_view symbol) {
  bool has_arguments = false;
  for (base::NameReader reader(base::without_return_type(symbol)); !reader.is_done();) {
    const bool is_at_lambda = reader.rest().starts_with("$_");
    const base::NameToken token = reader.next();
    if (token.depth != 0) continue;
    has_arguments |= token.text == "<";
    if (is_at_lambda || base::contains(token.text, "lambda")) return false;
  }
  return has_arguments;
}

// Code that serves many unrelated objects, so that its line alone does not tell which bug is meant.
inline bool is_generic(std::string_view symbol, std::string_view file) {
  // Only the names of C's functions lack parameters.
  const bool is_inline_c = file.ends_with(".h") && !base::contains(symbol, "(");
  return is_inline_c || is_vendored(file) || is_template(symbol);
}

// Whether the name of a function says that it only passes the call on to `operation` of libc, as
// zfree, xmalloc and lock_internal do.
constexpr bool wraps(std::string_view function, std::string_view operation) {
  const auto last_word = [](std::string_view name) {
    constexpr std::string_view anonymous = "(anonymous namespace)::";
    while (base::without_head(name, name.find('(')).starts_with(anonymous))
      name.remove_prefix(name.find('(') + anonymous.size());
    name = base::head(name, name.find_first_of("(["));
    for (const char* suffix : {"_internal", "_impl", "_usable", "_sized"})
      base::take_suffix(name, suffix);
    return base::without_head(name, name.find_last_of("_: ") + 1);
  };
  const std::string_view word = last_word(function);
  const std::string_view wrapped = last_word(operation);
  if (wrapped == "free" || wrapped == "delete") {
    return word.ends_with("free") || word.ends_with("Free") ||
           is_any_of(word, {"delete", "dealloc", "deallocate"});
  }
  if (wrapped.ends_with("alloc") || wrapped == "new") {
    return word.ends_with("alloc") || word.ends_with("Alloc") ||
           is_any_of(word, {"new", "allocate"});
  }
  if (wrapped.starts_with("mem") || wrapped.starts_with("str")) return word.ends_with(wrapped);
  return is_any_of(wrapped, {"lock", "unlock"}) && word == wrapped;
}

}  // namespace heddle::racert
