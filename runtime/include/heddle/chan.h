// Channels: queues through which goroutines and threads pass values to each other.
//
//   heddle::Chan<int> jobs(8);
//   heddle::go([jobs] { for (int job : jobs) work(job); });
//   jobs.send(1);
//   jobs.close();
//
// A channel object is a handle. Copies refer to the same channel, which lives as long as any of
// them does, and any number of goroutines may use it at once.
//
// An element is moved while the channel is locked. Its move constructor, and the destructor of the
// moved-from object, must therefore neither throw nor block.
#pragma once

#include <heddle/detail/objects.h>
#include <heddle/panic.h>

#include <concepts>
#include <iterator>
#include <memory>
#include <optional>

namespace heddle {

// The element type of a channel that only signals, and carries no data.
struct Unit {
  bool operator==(const Unit&) const = default;
};

namespace detail {

// Storage for an element that the runtime may construct.
template <class T>
union Arrival {
  Arrival() {}   // NOLINT(modernize-use-equals-default): that would be deleted.
  ~Arrival() {}  // NOLINT(modernize-use-equals-default)

  std::optional<T> take(Outcome outcome) {
    if (outcome != Outcome::done) return std::nullopt;
    const std::unique_ptr<T, void (*)(void*)> owner(std::addressof(value), destroy_object<T>);
    return std::optional<T>(std::in_place, std::move(value));
  }

  T value;
};

inline bool check_sent(Outcome outcome) {
  if (outcome == Outcome::closed) panic("heddle: send on closed channel");
  return outcome == Outcome::done;
}

template <class T>
std::optional<T> receive_from(Channel* channel, bool block) {
  Arrival<T> arrival;
  return arrival.take(receive(channel, &arrival, block));
}

template <class T>
class ChannelIterator {
 public:
  using value_type = T;
  using difference_type = std::ptrdiff_t;

  explicit ChannelIterator(Channel* channel) : channel_(channel) { ++*this; }

  T& operator*() const { return *value_; }
  ChannelIterator& operator++() {
    value_.reset();
    if (std::optional<T> next = receive_from<T>(channel_, true)) value_.emplace(std::move(*next));
    return *this;
  }
  void operator++(int) { ++*this; }
  bool operator==(std::default_sentinel_t /*end*/) const { return !value_.has_value(); }

 private:
  Channel* channel_;
  mutable std::optional<T> value_;
};

enum class Ends : std::uint8_t { send, receive, both };

}  // namespace detail

// A channel of T. Use it through the names Chan, SendChan and RecvChan, at the end of this file.
template <class T, detail::Ends ends>
class BasicChan {
  static constexpr bool sends = ends != detail::Ends::receive;
  static constexpr bool receives = ends != detail::Ends::send;

 public:
  using value_type = T;

  // Makes an unbuffered Chan, on which a send blocks until a receiver takes the value. A SendChan
  // or RecvChan is made nil instead.
  BasicChan() {
    if constexpr (sends && receives) *this = BasicChan(0);
  }

  // Makes a channel that buffers up to `capacity` values. Throws Panic if that is too large, as a
  // negative number is after conversion.
  explicit BasicChan(std::size_t capacity)
    requires(sends && receives)
      : reference_(detail::make_channel(detail::type_of<T>, capacity)) {
    if (get() == nullptr) detail::panic("heddle: channel capacity is negative or too large");
  }

  // Makes the nil channel, on which sending and receiving block for ever. A handle that has been
  // moved from is nil too.
  template <std::same_as<std::nullptr_t> Null>
  BasicChan(Null /*null*/) noexcept {}  // NOLINT(google-explicit-constructor)

  // Converts a Chan to a SendChan or RecvChan that refers to the same channel.
  template <detail::Ends other_ends>
    requires(other_ends == detail::Ends::both && ends != other_ends)
  BasicChan(BasicChan<T, other_ends> channel) noexcept  // NOLINT(google-explicit-constructor)
      : reference_(detail::Access::reference_of(std::move(channel))) {}

  // Blocks until a receiver takes `value` or the buffer has room for it. Throws Panic if the
  // channel is closed, or is closed while the call waits.
  //
  // A send happens before the matching receive returns. With capacity C, receive number k happens
  // before send number k + C returns.
  void send(T value) const
    requires sends
  {
    detail::check_sent(detail::send(get(), std::addressof(value), true));
  }

  // Sends as send() does, if that is possible without blocking. Otherwise returns false, and leaves
  // `value` as it was. Throws Panic if the channel is closed.
  [[nodiscard]] bool try_send(T&& value) const
    requires sends
  {
    if constexpr (std::is_trivially_copyable_v<T>) {
      T copy = std::move(value);  // A read that race checking can see.
      return detail::check_sent(detail::send(get(), std::addressof(copy), false));
    } else {
      return detail::check_sent(detail::send(get(), std::addressof(value), false));
    }
  }

  // As above, with a copy of `value`.
  [[nodiscard]] bool try_send(const T& value) const
    requires sends
  {
    return try_send(T(value));
  }

  // Marks the end of the values, and wakes all who are blocked on the channel. Receivers still get
  // the values in the buffer. Throws Panic if the channel is nil or already closed.
  //
  // Closing happens before a receive that returns because of it. A -race build reports a send that
  // is not ordered with the close.
  void close() const
    requires sends
  {
    if (get() == nullptr) detail::panic("heddle: close of nil channel");
    if (detail::close(get()) != detail::Outcome::done) {
      detail::panic("heddle: close of closed channel");
    }
  }

  // Blocks until there is a value, and returns the oldest. Returns an empty optional once the
  // channel is closed and its buffer is empty.
  std::optional<T> recv() const
    requires receives
  {
    return detail::receive_from<T>(get(), true);
  }

  // Receives as recv() does, if that is possible without blocking. The result is empty both if
  // there is no value yet and if the channel is closed. Use select() to tell the two apart.
  [[nodiscard]] std::optional<T> try_recv() const
    requires receives
  {
    return detail::receive_from<T>(get(), false);
  }

  // For `for (T& value : channel)`, which receives until the channel is closed and empty. begin()
  // and each increment block as recv() does.
  [[nodiscard]] detail::ChannelIterator<T> begin() const
    requires receives
  {
    return detail::ChannelIterator<T>(get());
  }
  [[nodiscard]] std::default_sentinel_t end() const { return {}; }

  // The number of values in the buffer, which may change at once. It is not called size(), because
  // the ranges library would take that for the length of the range.
  [[nodiscard]] std::size_t len() const { return detail::size_of(get()); }

  // The size of the buffer. It is 0 for an unbuffered or nil channel.
  [[nodiscard]] std::size_t capacity() const { return detail::capacity_of(get()); }

  // False for the nil channel.
  explicit operator bool() const { return get() != nullptr; }

  // Whether two handles refer to the same channel.
  bool operator==(const BasicChan&) const = default;

 private:
  friend detail::Access;

  [[nodiscard]] detail::Channel* get() const { return reference_.get(); }

  detail::Reference<detail::Channel> reference_;
};

// A channel that can send, receive and be closed.
template <class T>
using Chan = BasicChan<T, detail::Ends::both>;

// A view of a Chan that can only send and close.
template <class T>
using SendChan = BasicChan<T, detail::Ends::send>;

// A view of a Chan that can only receive.
template <class T>
using RecvChan = BasicChan<T, detail::Ends::receive>;

}  // namespace heddle
