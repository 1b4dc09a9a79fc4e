// Passing the program's objects to the runtime, and holding the runtime's.
#pragma once

#include <heddle/detail/abi.h>

#include <functional>
#include <new>
#include <type_traits>
#include <utility>

namespace heddle::detail {

template <class T>
void move_object(void* to, void* from) noexcept {
  ::new (to) T(std::move(*static_cast<T*>(from)));
}

template <class T>
void destroy_object(void* object) noexcept {
  static_cast<T*>(object)->~T();
}

template <class T>
void call_object(void* object) {
  static_cast<void>((*static_cast<T*>(object))());
}

template <class T>
inline constexpr Type type_of{sizeof(T), alignof(T),
                              std::is_trivially_copyable_v<T> ? nullptr : move_object<T>,
                              std::is_trivially_destructible_v<T> ? nullptr : destroy_object<T>};

template <class T>
inline constexpr Callable callable_of{type_of<T>, call_object<T>};

template <class Function, class... Arguments>
concept Launchable = std::is_invocable_v<std::decay_t<Function>, std::decay_t<Arguments>...>;

// Copies a function and its arguments for one call, as std::thread does.
template <class Function, class... Arguments>
auto bind_call(Function&& function, Arguments&&... arguments) {
  return [function = std::forward<Function>(function),
          ... arguments = std::forward<Arguments>(arguments)]() mutable {
    static_cast<void>(std::invoke(std::move(function), std::move(arguments)...));
  };
}

// A counted reference. The runtime does the counting, so copies add no order between goroutines.
template <class Object>
class Reference {
 public:
  constexpr Reference() = default;
  explicit Reference(Object* adopted) : object_(adopted) {}
  Reference(const Reference& other) noexcept : object_(other.object_) {
    if (object_ != nullptr) retain(object_);
  }
  Reference(Reference&& other) noexcept : object_(std::exchange(other.object_, nullptr)) {}
  Reference& operator=(Reference other) noexcept {
    std::swap(object_, other.object_);
    return *this;
  }
  ~Reference() {
    if (object_ != nullptr) release(object_);
  }

  [[nodiscard]] Object* get() const { return object_; }
  bool operator==(const Reference&) const = default;

 private:
  Object* object_ = nullptr;
};

// Lets one public class reach the runtime's object behind another.
struct Access {
  template <class Handle>
  static auto&& reference_of(Handle&& handle) {
    return std::forward<Handle>(handle).reference_;
  }

  template <class Context>
  static auto& trace_task_of(Context& context) {
    return context.trace_task_;
  }

  template <class Handle, class Object>
  static Handle adopt(Object* object) {
    Handle handle;
    handle.reference_ = Reference<Object>(object);
    return handle;
  }
};

}  // namespace heddle::detail
