#include "cli/driver/response_file.h"

#include <iconv.h>
#include <sys/mman.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <cstdio>
#include <cstring>
#include <optional>
#include <string_view>
#include <utility>

#include "cli/error.h"

namespace heddle::cli {
namespace {

constexpr int max_nesting = 200;

std::optional<std::string> read_file(const std::string& path) {
  std::FILE* file = std::fopen(path.c_str(), "rbe");
  if (file == nullptr) return std::nullopt;
  std::string bytes;
  std::array<char, 4096> block{};
  while (std::feof(file) == 0 && std::ferror(file) == 0) {
    bytes.append(block.data(), std::fread(block.data(), 1, block.size(), file));
  }
  const bool failed = std::ferror(file) != 0;
  std::fclose(file);
  if (failed) return std::nullopt;
  return bytes;
}

std::string utf16_to_utf8(std::string bytes, const std::string& path) {
  std::string text(bytes.size() * 2, '\0');
  char* in = bytes.data();
  char* out = text.data();
  std::size_t in_left = bytes.size();
  std::size_t out_left = text.size();
  iconv_t converter = iconv_open("UTF-8", "UTF-16");
  if (converter != reinterpret_cast<iconv_t>(-1)) {
    iconv(converter, &in, &in_left, &out, &out_left);
    iconv_close(converter);
  }
  if (in_left != 0) {
    throw Error("cannot read the response file '" + path + "' as UTF-16", "Save it as UTF-8");
  }
  text.resize(text.size() - out_left);
  return text;
}

std::string decode(std::string bytes, const std::string& path) {
  constexpr std::string_view utf8_mark = "\xef\xbb\xbf";
  if (bytes.starts_with(utf8_mark)) return bytes.substr(utf8_mark.size());
  if (bytes.starts_with("\xff\xfe") || bytes.starts_with("\xfe\xff")) {
    return utf16_to_utf8(std::move(bytes), path);
  }
  return bytes;
}

bool is_space(char character) {
  return character == ' ' || character == '\t' || character == '\r' || character == '\n';
}

// Unlike in a shell, a backslash escapes inside single quotes too.
std::vector<std::string> split_words(std::string_view text) {
  std::vector<std::string> words;
  std::string word;
  bool in_word = false;
  char quote = '\0';
  for (std::size_t i = 0; i < text.size(); ++i) {
    const char character = text[i];
    if (quote == '\0' && is_space(character)) {
      if (std::exchange(in_word, false)) words.push_back(std::exchange(word, {}));
      continue;
    }
    in_word = true;
    if (character == '\\' && i + 1 < text.size()) {
      word += text[++i];
    } else if (quote == '\0' && (character == '"' || character == '\'')) {
      quote = character;
    } else if (character == quote) {
      quote = '\0';
    } else {
      word += character;
    }
  }
  if (in_word) words.push_back(word);
  return words;
}

void expand_into(std::vector<std::string>& expanded, const std::string& word, int depth) {
  const std::string path = word.starts_with('@') ? word.substr(1) : "";
  std::optional<std::string> bytes = path.empty() ? std::nullopt : read_file(path);
  if (!bytes) {
    expanded.push_back(word);
    return;
  }
  if (depth == max_nesting) {
    throw Error("the response file '" + path + "' includes itself", "Remove the cycle");
  }
  for (const std::string& inner : split_words(decode(std::move(*bytes), path))) {
    expand_into(expanded, inner, depth + 1);
  }
}

std::string join_words(std::span<const std::string> words) {
  std::string text;
  for (const std::string& word : words) {
    text += '"';
    for (const char character : word) {
      if (character == '"' || character == '\\') text += '\\';
      text += character;
    }
    text += "\"\n";
  }
  return text;
}

}  // namespace

std::vector<std::string> expand_response_files(std::span<const std::string> words) {
  std::vector<std::string> expanded;
  for (const std::string& word : words) expand_into(expanded, word, 0);
  return expanded;
}

std::string make_response_file(std::span<const std::string> words) {
  const std::string text = join_words(words);
  const int descriptor = memfd_create("heddle-arguments", 0);
  if (descriptor < 0 ||
      std::cmp_not_equal(write(descriptor, text.data(), text.size()), text.size())) {
    throw Error(std::string("cannot pass on a long command line: ") + std::strerror(errno),
                "Check ulimit -n and ulimit -f");
  }
  return "@/proc/self/fd/" + std::to_string(descriptor);
}

}  // namespace heddle::cli
