// Waiting for the first of several channel operations.
//
//   heddle::select(heddle::on_recv(jobs, [](std::optional<Job> job) { ... }),
//                  heddle::on_send(results, result),
//                  heddle::on_recv(heddle::after(1s), [] { ... }));
//
// on_send(), on_recv() and otherwise() each make a case. A case may refer to the arguments that it
// was made from, so make it directly in the argument list of select() or of a SelectCase. A case on
// a nil channel is never chosen, which is a way to switch one off.
#pragma once

#include <heddle/detail/cases.h>

#include <array>
#include <span>
#include <vector>

namespace heddle {

// A case that sends `value` and then calls `handler()`. A value that is passed with std::move is
// moved from only if the case is chosen. If the channel is closed the case is ready, and choosing
// it throws Panic.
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

// A case that receives a value and then calls the handler. The handler takes either nothing or a
// std::optional<T>, which is empty if the channel is closed and has no values left.
template <class Channel, class Handler = detail::DoNothing>
  requires requires(Channel channel) { channel.recv(); }
[[nodiscard]] auto on_recv(Channel&& channel, Handler handler = {}) {
  return detail::ReceiveCase<typename std::remove_cvref_t<Channel>::value_type, Handler>(
      detail::CaseChannel(detail::Access::reference_of(std::forward<Channel>(channel))),
      std::move(handler));
}

// A case that is chosen if no other is ready, so that select() does not block. It is Go's
// `default`.
template <class Handler = detail::DoNothing>
[[nodiscard]] auto otherwise(Handler handler = {}) {
  return detail::DefaultCase<Handler>{std::move(handler)};
}

// Blocks until a case is ready, performs it, calls its handler, and returns its position in the
// argument list, from 0. If several are ready, each is equally likely to be chosen. With no cases
// it blocks for ever.
//
// The chosen case gives the same order as a plain send or receive. The others order nothing.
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

// A case of any kind, for a list that is built at run time. It owns its handle to the channel, its
// value and its handler. It may be used in one select() after another, but a send that was chosen
// has given up its value.
class SelectCase {
 public:
  // Takes the result of on_send(), on_recv() or otherwise(). A value that was passed with std::move
  // is moved from now.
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

// As the select() above, for a list of cases. Throws Panic if more than one is an otherwise().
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
