// Channels. Each class here is a handle: copies share one channel, which lives as long as any does.
//
// An element is moved while the channel is locked, so its move constructor, and the destructor of
// what was moved from, must neither throw nor block.
#pragma once

#include <heddle/detail/objects.h>
#include <heddle/panic.h>

#include <concepts>
#include <iterator>
#include <memory>
#include <optional>

namespace heddle {

// The element of a channel that only signals.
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

// Use it as Chan, SendChan or RecvChan.
template <class T, detail::Ends ends>
class BasicChan {
  static constexpr bool sends = ends != detail::Ends::receive;
  static constexpr bool receives = ends != detail::Ends::send;

 public:
  using value_type = T;

  // An unbuffered channel. A view starts as nil.
  BasicChan() {
    if constexpr (sends && receives) *this = BasicChan(0);
  }

  explicit BasicChan(std::size_t capacity)
    requires(sends && receives)
      : reference_(detail::make_channel(detail::type_of<T>, capacity)) {
    if (get() == nullptr) detail::panic("heddle: channel capacity is negative or too large");
  }

  // The nil channel, on which every operation blocks for ever. So is a handle that was moved from.
  template <std::same_as<std::nullptr_t> Null>
  BasicChan(Null /*null*/) noexcept {}  // NOLINT(google-explicit-constructor)

  template <detail::Ends other_ends>
    requires(other_ends == detail::Ends::both && ends != other_ends)
  BasicChan(BasicChan<T, other_ends> channel) noexcept  // NOLINT(google-explicit-constructor)
      : reference_(detail::Access::reference_of(std::move(channel))) {}

  // Throws Panic if the channel is closed.
  void send(T value) const
    requires sends
  {
    detail::check_sent(detail::send(get(), std::addressof(value), true));
  }

  // False if it would block; `value` is then left as it was.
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
  [[nodiscard]] bool try_send(const T& value) const
    requires sends
  {
    return try_send(T(value));
  }

  // Throws Panic if the channel is nil or already closed.
  void close() const
    requires sends
  {
    if (get() == nullptr) detail::panic("heddle: close of nil channel");
    if (detail::close(get()) != detail::Outcome::done) {
      detail::panic("heddle: close of closed channel");
    }
  }

  // Empty once the channel is closed and drained.
  std::optional<T> recv() const
    requires receives
  {
    return detail::receive_from<T>(get(), true);
  }

  // Empty also if it would block. A select tells the two apart.
  [[nodiscard]] std::optional<T> try_recv() const
    requires receives
  {
    return detail::receive_from<T>(get(), false);
  }

  // Receives until the channel is closed and drained.
  [[nodiscard]] detail::ChannelIterator<T> begin() const
    requires receives
  {
    return detail::ChannelIterator<T>(get());
  }
  [[nodiscard]] std::default_sentinel_t end() const { return {}; }

  // The number of buffered elements. It is not size(), which ranges would take for their length.
  [[nodiscard]] std::size_t len() const { return detail::size_of(get()); }
  [[nodiscard]] std::size_t capacity() const { return detail::capacity_of(get()); }

  explicit operator bool() const { return get() != nullptr; }
  bool operator==(const BasicChan&) const = default;

 private:
  friend detail::Access;

  [[nodiscard]] detail::Channel* get() const { return reference_.get(); }

  detail::Reference<detail::Channel> reference_;
};

template <class T>
using Chan = BasicChan<T, detail::Ends::both>;
template <class T>
using SendChan = BasicChan<T, detail::Ends::send>;
template <class T>
using RecvChan = BasicChan<T, detail::Ends::receive>;

}  // namespace heddle
