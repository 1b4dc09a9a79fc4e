// The cases of a select. Each describes itself to the runtime, and finishes if it is chosen.
#pragma once

#include <heddle/chan.h>

namespace heddle::detail {

// Borrows a named channel, which spares counting a reference, and keeps a temporary one.
class CaseChannel {
 public:
  explicit CaseChannel(const Reference<Channel>& named) : channel_(named.get()) {}
  explicit CaseChannel(Reference<Channel>&& temporary)
      : channel_(temporary.get()), kept_(std::move(temporary)) {}

  void describe(Case& entry, void* element, bool sends) const {
    entry.channel = channel_;
    entry.element = element;
    entry.sends = sends;
  }

  CaseChannel kept() && {
    if (kept_.get() != nullptr || channel_ == nullptr) return std::move(*this);
    retain(channel_);
    return CaseChannel(Reference<Channel>(channel_));
  }

 private:
  Channel* channel_;
  Reference<Channel> kept_;
};

// `Value` is the element's type, or an rvalue reference to an element that stays with its owner
// unless the case is chosen.
template <class Value, class Handler>
struct SendCase {
  static constexpr bool is_default = false;

  void describe(Case& entry) { channel.describe(entry, std::addressof(value), true); }
  void finish(Outcome outcome) {
    check_sent(outcome);
    handler();
  }
  SendCase<std::remove_reference_t<Value>, Handler> kept() && {
    return {std::move(channel).kept(), std::move(value), std::move(handler)};
  }

  CaseChannel channel;
  Value value;
  Handler handler;
};

template <class T, class Handler>
struct ReceiveCase {
  static constexpr bool is_default = false;

  ReceiveCase(CaseChannel channel, Handler handler)
      : channel(std::move(channel)), handler(std::move(handler)) {}
  ReceiveCase(ReceiveCase&& other) noexcept
      : ReceiveCase(std::move(other.channel), std::move(other.handler)) {}

  void describe(Case& entry) { channel.describe(entry, &arrival, false); }
  void finish(Outcome outcome) {
    if constexpr (std::is_invocable_v<Handler&, std::optional<T>>) {
      handler(arrival.take(outcome));
    } else {
      arrival.take(outcome);
      handler();
    }
  }
  ReceiveCase kept() && { return {std::move(channel).kept(), std::move(handler)}; }

  CaseChannel channel;
  Handler handler;
  Arrival<T> arrival;
};

template <class Handler>
struct DefaultCase {
  static constexpr bool is_default = true;

  void describe(Case& entry) { entry.channel = nullptr; }
  void finish(Outcome /*outcome*/) { handler(); }
  DefaultCase kept() && { return std::move(*this); }

  Handler handler;
};

template <class T>
concept AnyCase = requires { std::remove_cvref_t<T>::is_default; };

struct DoNothing {
  void operator()() const {}
};

}  // namespace heddle::detail
