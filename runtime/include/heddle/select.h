// Waiting for the first of several channel operations.
#pragma once

#include <heddle/detail/cases.h>

#include <array>
#include <span>
#include <vector>

namespace heddle {

// The functions that make a case refer to their arguments, so call them in the argument list of
// select() or of a SelectCase. A case on a nil channel is never chosen.

// An element passed with std::move is moved only if the case is chosen.
template <class Channel, class Value = typename std::remove_cvref_t<Channel>::value_type,
          class Handler = detail::DoNothing>
  requires requires(Channel channel) { channel.close(); }
[[nodiscard]] auto on_send(Channel&& channel, Value&& value, Handler handler = {}) {
  using T = typename std::remove_cvref_t<Channel>::value_type;
  detail::CaseChannel target(detail::Access::reference_of(std::forward<Channel>(channel)));
  if constexpr (std::is_same_v<Value, T> && !std::is_trivially_copyable_v<T>) {
    return detail::SendCase<T&&, Handler>{std::move(target), std::forward<Value>(value),
                                          std::move(handler)};
  } else {
    static_assert(std::is_convertible_v<Value, T>, "the value does not fit the channel");
    return detail::SendCase<T, Handler>{
        std::move(target), static_cast<T>(std::forward<Value>(value)), std::move(handler)};
  }
}

// The handler takes a std::optional<T>, which is empty if the channel is closed, or takes nothing.
template <class Channel, class Handler = detail::DoNothing>
  requires requires(Channel channel) { channel.recv(); }
[[nodiscard]] auto on_recv(Channel&& channel, Handler handler = {}) {
  return detail::ReceiveCase<typename std::remove_cvref_t<Channel>::value_type, Handler>(
      detail::CaseChannel(detail::Access::reference_of(std::forward<Channel>(channel))),
      std::move(handler));
}

// Go's default: chosen if no other case is ready.
template <class Handler = detail::DoNothing>
[[nodiscard]] auto otherwise(Handler handler = {}) {
  return detail::DefaultCase<Handler>{std::move(handler)};
}

// Waits until a case is ready, chooses evenly among those that are, runs its handler and returns
// its position. With no cases it blocks for ever.
template <detail::AnyCase... Cases>
std::size_t select(Cases&&... cases) {
  constexpr int defaults = (0 + ... + int{std::remove_cvref_t<Cases>::is_default});
  static_assert(defaults <= 1, "a select has at most one otherwise()");

  std::array<detail::Case, sizeof...(Cases) + 1> entries;
  [[maybe_unused]] std::size_t position = 0;
  (cases.describe(entries[position++]), ...);
  detail::Choice choice = detail::select(entries.data(), sizeof...(Cases), defaults == 0);

  position = 0;
  if (choice.outcome == detail::Outcome::would_block) {
    ((std::remove_cvref_t<Cases>::is_default ? choice.index = position : position++), ...);
    position = 0;
  }
  ((position++ == choice.index ? cases.finish(choice.outcome) : void()), ...);
  return choice.index;
}

// A case of any kind, for a list that is made at run time. It owns its channel, element and
// handler, and may be used again; a send that was chosen has then given up its element.
class SelectCase {
 public:
  template <detail::AnyCase Case>
  SelectCase(Case chosen)  // NOLINT(google-explicit-constructor)
      : held_(new Holder<decltype(std::move(chosen).kept())>(std::move(chosen).kept())),
        is_default_(Case::is_default) {}

 private:
  friend std::size_t select(std::span<SelectCase> cases);

  struct Held {
    virtual ~Held() = default;
    virtual void describe(detail::Case& entry) = 0;
    virtual void finish(detail::Outcome outcome) = 0;
  };

  template <class Case>
  struct Holder final : Held {
    explicit Holder(Case held) : held(std::move(held)) {}
    void describe(detail::Case& entry) override { held.describe(entry); }
    void finish(detail::Outcome outcome) override { held.finish(outcome); }
    Case held;
  };

  std::unique_ptr<Held> held_;
  bool is_default_;
};

inline std::size_t select(std::span<SelectCase> cases) {
  std::vector<detail::Case> entries(cases.size());
  std::optional<std::size_t> fallback;
  for (std::size_t position = 0; position < cases.size(); position++) {
    cases[position].held_->describe(entries[position]);
    if (!cases[position].is_default_) continue;
    if (fallback) detail::panic("heddle: a select has at most one otherwise()");
    fallback = position;
  }
  detail::Choice choice = detail::select(entries.data(), entries.size(), !fallback);
  if (choice.outcome == detail::Outcome::would_block) choice.index = *fallback;
  cases[choice.index].held_->finish(choice.outcome);
  return choice.index;
}

}  // namespace heddle
