// Cancellation, a deadline and values, which a request carries with it.
#pragma once

#include <heddle/chan.h>
#include <heddle/clock.h>

#include <system_error>

namespace heddle {

// Names a value of type T. A key is known by its address, so it must outlive the contexts with it.
template <class T>
class ContextKey {
 public:
  constexpr ContextKey() = default;
  ContextKey(const ContextKey&) = delete;
  ContextKey& operator=(const ContextKey&) = delete;
};

struct CancelableContext;

// A handle that is cheap to copy. A default one is Go's Background: it never ends.
class Context {
 public:
  // Closed when the context ends.
  [[nodiscard]] const RecvChan<Unit>& done() const { return done_; }

  // None before the context ends; then std::errc::operation_canceled or std::errc::timed_out.
  [[nodiscard]] std::error_code error() const noexcept {
    const int error = detail::error_of_context(get());
    return error == 0 ? std::error_code() : std::error_code(error, std::generic_category());
  }

  [[nodiscard]] std::optional<TimePoint> deadline() const noexcept {
    const TimePoint time{std::chrono::nanoseconds(detail::deadline_of_context(get()))};
    return time == no_deadline ? std::nullopt : std::optional(time);
  }

  // The latest value for `key`, or null. It lives as long as this context.
  template <class T>
  [[nodiscard]] const T* value(const ContextKey<T>& key) const noexcept {
    return static_cast<const T*>(detail::find_value(values_.get(), &key));
  }

 private:
  friend detail::Access;
  friend CancelableContext with_deadline(const Context& parent, TimePoint deadline);
  friend Context without_cancel(Context parent);
  template <class T>
  friend Context with_value(Context parent, const ContextKey<T>& key,
                            std::type_identity_t<T> value);

  [[nodiscard]] detail::Channel* get() const { return detail::Access::reference_of(done_).get(); }

  RecvChan<Unit> done_;
  detail::Reference<detail::Values> values_;
  std::uint64_t trace_task_ = 0;
};

// Ends a context and all that derive from it. Only the first call counts. A context that is dropped
// without it leaks nothing.
class CancelFunc {
 public:
  void operator()() const noexcept { detail::cancel_context(reference_.get()); }

 private:
  friend detail::Access;

  detail::Reference<detail::Channel> reference_;
};

// For `auto [context, cancel] = heddle::with_cancel(parent);`.
struct [[nodiscard]] CancelableContext {
  Context context;
  CancelFunc cancel;
};

inline CancelableContext with_deadline(const Context& parent, TimePoint deadline) {
  CancelableContext child;
  child.cancel = detail::Access::adopt<CancelFunc>(
      detail::make_context(parent.get(), detail::ticks(deadline)));
  detail::Access::reference_of(child.context.done_) = detail::Access::reference_of(child.cancel);
  child.context.values_ = parent.values_;
  child.context.trace_task_ = parent.trace_task_;
  return child;
}

inline CancelableContext with_timeout(const Context& parent, Timeout timeout) {
  return with_deadline(parent, timeout.from_now());
}

inline CancelableContext with_cancel(const Context& parent) {
  return with_deadline(parent, no_deadline);
}

template <class T>
[[nodiscard]] Context with_value(Context parent, const ContextKey<T>& key,
                                 std::type_identity_t<T> value) {
  parent.values_ = detail::Reference(
      detail::add_value(parent.values_.get(), &key, detail::type_of<T>, std::addressof(value)));
  return parent;
}

// The parent's values, without its end.
[[nodiscard]] inline Context without_cancel(Context parent) {
  parent.done_ = nullptr;
  return parent;
}

}  // namespace heddle
