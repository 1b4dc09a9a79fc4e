#include "pprof/http/routes.h"

#include "base/file.h"
#include "base/frame_rules.h"
#include "base/namer.h"
#include "base/profile_request.h"
#include "base/strings.h"
#include "base/unicode.h"
#include "pprof/output/output.h"
#include "pprof/samplers/cpu.h"
#include "pprof/samplers/kinds.h"

namespace heddle::profiler {
namespace {

constexpr std::uint64_t default_seconds = 30;
constexpr std::uint64_t most_seconds = 3600;
constexpr std::string_view ok = "200 OK";
constexpr std::string_view bad_request = "400 Bad Request";
constexpr std::string_view plain_text = "Content-Type: text/plain; charset=utf-8\r\n";

std::string_view text_of(std::string_view query, std::string_view name) {
  while (!query.empty()) {
    std::string_view value = base::take_field(query, '&');
    if (base::take_field(value, '=') == name) return value;
  }
  return {};
}

// Empty if the value is not a number.
std::optional<std::uint64_t> parameter(std::string_view query, std::string_view name,
                                       std::uint64_t otherwise) {
  const std::string_view text = text_of(query, name);
  return text.empty() ? otherwise : base::parse_number(text);
}

// As in "5" or "0.25". Empty if it is neither, or is out of range.
std::optional<Nanoseconds> parse_duration(std::string_view text) {
  const std::string_view whole = base::take_field(text, '.');
  const auto seconds = whole.empty() ? 0 : base::parse_number(whole);
  if (!seconds || *seconds > most_seconds) return std::nullopt;
  Nanoseconds duration = static_cast<Nanoseconds>(*seconds) * second;
  Nanoseconds unit = second;
  for (const char digit : text) {
    if (digit < '0' || digit > '9') return std::nullopt;
    duration += (digit - '0') * (unit /= 10);
  }
  const bool is_in_range = duration > 0 && duration <= Nanoseconds{most_seconds} * second;
  return is_in_range ? std::optional(duration) : std::nullopt;
}

void append_index(base::Text& page) {
  page.append("<!DOCTYPE html><html lang=en><title>/debug/pprof/</title>",
              "<style>body{font:15px system-ui;margin:2em}td{padding:.2em 1.5em .2em 0}</style>",
              "<h1>/debug/pprof/</h1><table>");
  for (const KindTraits& kind : all_kinds()) {
    page.append("<tr><td><a href='", kind.name, kind.take != nullptr ? "?debug=1" : "", "'>",
                kind.name, "</a><td>", kind.description);
  }
  page.append(
      "<tr><td><a href='trace?seconds=5'>trace</a><td>What every goroutine and thread does and ",
      "waits for, for <code>go tool trace</code> or <code>heddle trace</code>.",
      "<tr><td><a href='goroutine?debug=2'>full goroutine stack dump</a><td>One by one.",
      "<tr><td><a href='cmdline'>cmdline</a><td>The program's arguments.</table>",
      "<p>Without <code>debug</code>, a profile is a file for <code>go tool pprof</code> or ",
      "<code>heddle pprof</code>. With <code>seconds=N</code>, it is the change over that time.");
}

// `addresses` is as in "0x1234+0x5678".
void append_symbols(std::string_view addresses, base::Text& page) {
  page.append("num_symbols: 1\n");
  base::Namer namer;
  while (!addresses.empty()) {
    std::string_view word = base::trim(base::take_field(addresses, '+'));
    const unsigned radix = base::take_prefix(word, "0x") ? 16 : 10;
    const std::uint64_t address = base::parse_number(word, radix).value_or(0);
    // Asking the module list about strays would make it remember each of them.
    if (!base::has_frame_tables(Address{address})) continue;
    const base::NamedFrame frame = namer.frame_at(Pc{address + 1});
    if (frame.symbols.empty()) continue;
    base::append_printable(page.append(base::Hex{address}, ' '),
                           base::display_name(frame.symbols[0]));
    page.append('\n');
  }
}

}  // namespace

Exchange::~Exchange() {
  if (Snapshot unwanted; is_profiling_cpu_) stop_cpu_profile(Starter::server, unwanted);
}

Nanoseconds Exchange::begin(const HttpRequest& request) {
  std::string_view name = request.path;
  const bool is_ours = base::take_prefix(name, "/debug/pprof/");
  if (const std::optional<Kind> kind = find_kind(name); kind && is_ours) {
    return begin_profile(*kind, request.query);
  }
  if (is_ours && name == "trace") return begin_trace(request);
  base::Text page;
  if (request.path == "/" || request.path == "/debug/pprof") {
    respond("302 Found", "Location: /debug/pprof/\r\n", "");
  } else if (is_ours && name.empty()) {
    append_index(page);
    respond(ok, "Content-Type: text/html; charset=utf-8\r\n", page.view());
  } else if (is_ours && name == "cmdline") {
    base::read_file("/proc/thread-self/cmdline", SIZE_MAX, page);
    respond(ok, plain_text, base::head(page.view(), page.view().size() - 1));
  } else if (is_ours && name == "symbol") {
    append_symbols(request.body.empty() ? request.query : request.body, page);
    respond(ok, plain_text, page.view());
  } else {
    refuse("404 Not Found", "Unknown profile. /debug/pprof/ lists them.");
  }
  return 0;
}

Nanoseconds Exchange::begin_profile(Kind kind, std::string_view query) {
  const bool is_timed = kind == Kind::cpu || !text_of(query, "seconds").empty();
  const auto seconds = parameter(query, "seconds", default_seconds);
  const auto debug = parameter(query, "debug", 0);
  const auto hz = parameter(query, "hz", base::default_cpu_hz);
  if (!seconds || seconds == 0U || *seconds > most_seconds) {
    refuse(bad_request, "seconds must be a whole number from 1 to 3600.");
  } else if (!hz || hz == 0U || *hz > base::highest_cpu_hz) {
    refuse(bad_request, "hz must be a whole number from 1 to 10000.");
  } else if (!debug || (debug != 0U && is_timed && kind != Kind::cpu)) {
    refuse(bad_request, "debug must be a number, and cannot be combined with seconds.");
  } else if (kind == Kind::cpu) {
    const char* problem = start_cpu_profile(Starter::server, static_cast<int>(*hz));
    is_profiling_cpu_ = problem == nullptr;
    if (problem != nullptr) refuse("500 Internal Server Error", problem);
  } else if (is_timed) {
    take_profile(kind, before_);
  } else {
    base::Text page;
    write_profile(kind, static_cast<int>(std::min<std::uint64_t>(*debug, 2)), page);
    debug == 0U ? respond_with_file(traits_of(kind).name, page.view())
                : respond(ok, plain_text, page.view());
  }
  return response().empty() ? static_cast<Nanoseconds>(*seconds) * second : 0;
}

Nanoseconds Exchange::begin_trace(const HttpRequest& request) {
  const std::string_view seconds = text_of(request.query, "seconds");
  const std::optional<Nanoseconds> duration = seconds.empty() ? second : parse_duration(seconds);
  if (!duration) {
    refuse(bad_request, "seconds must be a number above 0 and at most 3600.");
  } else if (const char* problem = trace_source->begin()) {
    refuse("500 Internal Server Error", problem);
  } else {
    stream_.emplace(*duration, request.accepts_chunks);
  }
  return 0;
}

void Exchange::finish() {
  Snapshot snapshot;
  if (std::exchange(is_profiling_cpu_, false)) {
    stop_cpu_profile(Starter::server, snapshot);
  } else {
    take_profile(before_.kind, snapshot);
    snapshot.add(before_.records, -1);
    snapshot.duration = snapshot.time - before_.time;
  }
  base::Text bytes;
  write_proto(snapshot, bytes);
  respond_with_file(traits_of(snapshot.kind).name, bytes.view());
}

// pprof shows the text of an error only if it comes with X-Go-Pprof.
void Exchange::refuse(std::string_view status, std::string_view explanation) {
  base::Text headers;
  base::Text body;
  respond(status, headers.append(plain_text, "X-Go-Pprof: 1\r\n").view(),
          body.append(explanation, '\n').view());
}

void Exchange::respond_with_file(std::string_view name, std::string_view bytes) {
  base::Text headers;
  headers.append("Content-Type: application/octet-stream\r\n",
                 "Content-Disposition: attachment; filename=\"", name, "\"\r\n");
  respond(ok, headers.view(), bytes);
}

void Exchange::respond(std::string_view status, std::string_view headers, std::string_view body) {
  response_.append("HTTP/1.1 ", status, "\r\n", headers, "X-Content-Type-Options: nosniff\r\n",
                   "Connection: close\r\nContent-Length: ", body.size(), "\r\n\r\n", body);
}

}  // namespace heddle::profiler
