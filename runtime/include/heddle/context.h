// A context carries a request's cancellation, deadline and values to the code that works on it.
//
//   auto [context, cancel] = heddle::with_timeout(parent, 2s);
//   heddle::select(heddle::on_recv(results, use), heddle::on_recv(context.done(), give_up));
//
// Contexts form a tree. When one ends, so do all that were derived from it. Ending a context stops
// nothing by force: the code that was given it must watch done() or error().
#pragma once

#include <heddle/chan.h>
#include <heddle/clock.h>

#include <system_error>

namespace heddle {

// Names a value of type T in a context. A key is identified by its address, so it must outlive the
// contexts that use it. It is usually a global.
template <class T>
class ContextKey {
 public:
  constexpr ContextKey() = default;
  ContextKey(const ContextKey&) = delete;
  ContextKey& operator=(const ContextKey&) = delete;
};

struct CancelableContext;

// A handle that is cheap to copy, and that any number of goroutines may use at once. A
// default-constructed one is the root of a tree, like Go's Background: it has no values and never
// ends.
class Context {
 public:
  // A channel that is closed when the context ends. It is nil if the context can never end.
  // Cancelling, or setting the deadline, happens before a receive that returns because of it.
  [[nodiscard]] const RecvChan<Unit>& done() const { return done_; }

  // No error until the context ends, and then std::errc::operation_canceled or
  // std::errc::timed_out. It does not block. Seeing an error gives the same order as receiving from
  // done().
  [[nodiscard]] std::error_code error() const noexcept {
    const int error = detail::error_of_context(get());
    return error == 0 ? std::error_code() : std::error_code(error, std::generic_category());
  }

  // The earliest deadline of this context and its ancestors, if any has one.
  [[nodiscard]] std::optional<TimePoint> deadline() const noexcept {
    const TimePoint time{std::chrono::nanoseconds(detail::deadline_of_context(get()))};
    return time == no_deadline ? std::nullopt : std::optional(time);
  }

  // The value that the nearest with_value() gave for `key`, or null if there is none. It lives as
  // long as this context does.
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

// A handle that cancels a context. Dropping it does not cancel the context, and leaks nothing.
class CancelFunc {
 public:
  // Ends the context and all that derive from it with std::errc::operation_canceled, unless it has
  // already ended. It does not wait for their users to stop.
  void operator()() const noexcept { detail::cancel_context(reference_.get()); }

 private:
  friend detail::Access;

  detail::Reference<detail::Channel> reference_;
};

// A new context and the means to cancel it, for `auto [context, cancel] = with_cancel(parent);`.
struct [[nodiscard]] CancelableContext {
  Context context;
  CancelFunc cancel;
};

// Derives a context that ends at `deadline`, when it is cancelled, or when `parent` ends, whichever
// comes first. It has already ended if the deadline has passed or `parent` has ended.
inline CancelableContext with_deadline(const Context& parent, TimePoint deadline) {
  CancelableContext child;
  child.cancel = detail::Access::adopt<CancelFunc>(
      detail::make_context(parent.get(), detail::ticks(deadline)));
  detail::Access::reference_of(child.context.done_) = detail::Access::reference_of(child.cancel);
  child.context.values_ = parent.values_;
  child.context.trace_task_ = parent.trace_task_;
  return child;
}

// As with_deadline(), with a deadline of `timeout` from now.
inline CancelableContext with_timeout(const Context& parent, Timeout timeout) {
  return with_deadline(parent, timeout.from_now());
}

// Derives a context that ends when it is cancelled or when `parent` ends.
inline CancelableContext with_cancel(const Context& parent) {
  return with_deadline(parent, no_deadline);
}

// Derives a context that ends with `parent`, and in which `key` has `value`. The value is destroyed
// with the last context that holds it, and its uses happen before that.
template <class T>
[[nodiscard]] Context with_value(Context parent, const ContextKey<T>& key,
                                 std::type_identity_t<T> value) {
  parent.values_ = detail::Reference(
      detail::add_value(parent.values_.get(), &key, detail::type_of<T>, std::addressof(value)));
  return parent;
}

// Derives a context that has the values of `parent`, but has no deadline and never ends. Use it for
// work that must outlive a request.
[[nodiscard]] inline Context without_cancel(Context parent) {
  parent.done_ = nullptr;
  return parent;
}

}  // namespace heddle
