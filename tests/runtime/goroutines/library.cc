#include <heddle/heddle.h>

// The number of goroutines, as one that this library starts sees it.
extern "C" std::uint64_t count_from_library() {
  const heddle::Chan<std::uint64_t> count;
  heddle::go([=] { count.send(heddle::goroutine_count()); });
  return *count.recv();
}
