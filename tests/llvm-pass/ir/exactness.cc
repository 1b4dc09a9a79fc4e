// However a loop is vectorised, unrolled or left, its checks name exactly the bytes that its source
// touches. Each kernel runs twice: compiled, with hooks that record, and on arrays that record.
// RUN: flags=(-std=c++20 -fplugin="$plugin" -mllvm -heddle-crossings=0)
// RUN: run() { compile "${flags[@]}" "$@" >test.s && clang++ -w test.s -o test && ./test; }
// RUN: run -O1 -gdwarf-4
// RUN: run -O2
// RUN: run -O3 -march=native -mprefer-vector-width=512
// RUN: run -O2 -march=native -gline-tables-only

#include <cstdio>
#include <cstring>

#include "racert/abi.h"

#define UNCHECKED __attribute__((disable_sanitizer_instrumentation))
#define HOOK extern "C" UNCHECKED __attribute__((preserve_most)) void

namespace {

using Size = std::size_t;
constexpr long capacity = 1024;
constexpr long longest = 300;

enum Mark : char { untouched, was_read, was_written };

// No byte is large enough to pass an inline test.
struct Memory {
  alignas(64) int input[capacity];
  alignas(64) int output[capacity];
} memory;
Mark marks[sizeof(Memory)];
heddle::abi::Frame frames[8];
struct {
  char* begin;
  char* end;
} span;

UNCHECKED void mark(const void* address, Size size, Mark kind) {
  const Size first = reinterpret_cast<Size>(address) - reinterpret_cast<Size>(&memory);
  for (Size byte = first; byte != first + size; byte++) {
    if (byte < sizeof(Memory) && marks[byte] < kind) marks[byte] = kind;
  }
}

template <Mark kind>
struct Recorder {
  UNCHECKED int& operator[](long index) const {
    mark(&elements[index], sizeof(int), kind);
    return elements[index];
  }
  int* elements;
};

// An array of known size, in which the optimiser knows that reading too much cannot fault.
const int* known(const int* /*in*/) { return memory.input; }
int* known(int* /*out*/) { return memory.output; }
template <Mark kind>
Recorder<kind> known(Recorder<kind> array) {
  return array;
}

// Each kernel only reads `in`, and writes every element of `out` that it names.
#define KERNEL(body)                                                     \
  kernel(#body, [](auto in, auto out, [[maybe_unused]] long n) -> long { \
    long sum = 0;                                                        \
    (void)in, (void)out;                                                 \
    body;                                                                \
    return sum;                                                          \
  })

struct Kernel {
  const char* text;
  long (*compiled)(const int*, int*, long);
  long (*modelled)(Recorder<was_read>, Recorder<was_written>, long);
};

constexpr Kernel kernel(const char* text, auto body) { return {text, body, body}; }

// A macro would put all of these on one line.
constexpr auto take_turns = [](auto in, auto out, long /*n*/) -> long {
  for (long i = 0;; i += 3) {
    if (in[i] == 0) return i;
    out[i + 1] = 1;
    if (in[i + 1] == 0) return i;
    out[i] = 2;
    if (in[i + 2] == 0) return i;
    out[i + 2] = 3;
  }
};
constexpr auto take_turns_backwards = [](auto in, auto out, long n) -> long {
  for (long i = n; i > 1; i -= 2) {
    out[i] = in[i] + 1;
    out[i - 1] = in[i - 1] * 5;
  }
  return 0;
};

// The input holds 1 everywhere but at index n, where it holds 0, and at multiples of 5, which
// hold 2.
const Kernel kernels[] = {
    KERNEL(for (long i = 0; i < n; i++) out[i] = in[i] * 3),
    KERNEL(for (long i = n; i > 0; i--) out[i] = in[i + 2] + 1),
    KERNEL(for (int i = 0; i < n; i++) out[i] += in[n - i]),
    KERNEL(for (unsigned i = 3; i < n; i++) sum += in[i]),
    KERNEL(for (long i = 0; i < n; i++) out[i] = 0),
    KERNEL(for (long i = 1; i < n; i++) out[i] = in[i - 1] + in[i] + in[i + 1]),
    KERNEL(for (long i = 0; i < n; i++) sum += in[2 * i]),
    KERNEL(for (long i = 0; i < n; i++) sum += in[3 * i] * in[3 * i + 2]),
    KERNEL(for (long i = n; i > 0; i--) sum += in[2 * i]),
    KERNEL(for (long i = 0; i < n; i++) out[2 * i] = in[i]),
    KERNEL(for (long i = 0; i < n; i++)(out[2 * i] = in[i], out[2 * i + 1] = 1)),
    KERNEL(for (; in[sum] != 0; sum++) out[sum] = 1),
    KERNEL(for (long i = longest; in[i] != 0; i--) out[i] = 1),
    KERNEL(for (long i = 0; i < 256; i++) if (known(in)[i] == 0) return i),
    KERNEL(for (long i = 0; in[i] != 0 && in[i + 1] != 0 && in[i + 2] != 0; i += 3) sum++),
    KERNEL(for (long i = longest; in[i + 1] != 0 && in[i] != 0; i -= 2) sum++),
    KERNEL(for (long i = 0; in[i] != 0; i++) sum += in[i + 1] + in[i + 2]),
    KERNEL(for (long i = 0; i < n; i++) if (in[i] == 1) out[i] = 7),
    KERNEL(for (long i = 0; i < n; i++) if (in[i] == 2) sum += in[i + longest]),
    KERNEL(for (long i = 0; i < n; i++) sum += in[in[i] * 200 + i]),
    KERNEL(for (long i = 0; i < n; i++) out[in[i] * 200 + i] = 1),
    KERNEL(for (long i = 0; i < n; i++) if (known(in)[i % capacity] == 3) known(out)[0]++),
    KERNEL(for (long i = 0; i < 256; i++) if (known(in)[i] == 2) known(out)[i] =
               known(in)[i + longest]),
    KERNEL(sum = n % 2 != 0 ? known(in)[0] : known(in)[1]),
    KERNEL(for (long i = 0; in[i] != 0; i++) out[9] += 2),
    KERNEL(for (long i = 0; i < n / 16; i++) for (long j = 0; j <= i; j++) out[i * 32 + j] = in[j]),
    KERNEL(for (long i = 0; i < n; i++) if (in[i] == 1) out[sum++] = 7),
    KERNEL(for (int i = 0, at = 5; in[i] != 0; i++) if (in[i] == 2) out[++at] = 7),
    KERNEL(for (long i = 0, at = 400; i < n; i++) if (in[i] == 2) sum += in[at++]),
    KERNEL(for (long i = 0; i < n; i++) {
      if (in[i] == 2) out[sum++] = 1;
      if (sum == 77) break;
      out[sum++] = 2;
    }),
    KERNEL(for (long i = 0; i < n; i++) {
      if (in[i] == 2) out[sum++] = 1;
      if (i % 7 == 0) sum++;
    }),
    KERNEL(for (long i = 0; i < n; i++) {
      if (in[i] == 2) out[sum] = 1;
      if (i % 10 == 0) sum++;
    }),
    KERNEL(unsigned char at = 200; for (long i = 0; i < n; i++) if (in[i] == 1) out[at++] = 1),
    {"lines that take turns", take_turns, take_turns},
    {"lines that take turns backwards", take_turns_backwards, take_turns_backwards},
    KERNEL(for (long i = 0; i < 16; i++) for (long j = 0; j < n / 16 + 12; j++) {
      if (in[i * 16 + j] == 0) return j;
      out[i] = 1;
    }),
};

UNCHECKED void reset(long n) {
  for (long i = 0; i < capacity; i++) memory.input[i] = i % 5 == 0 ? 2 : 1;
  memory.input[n] = 0;
  std::memset(memory.output, 0, sizeof(memory.output));
  std::memset(marks, untouched, sizeof(marks));
}

UNCHECKED bool is_exact(const volatile Kernel& kernel, long n) {
  Mark expected[sizeof(marks)];
  reset(n);
  const long result = kernel.modelled({memory.input}, {memory.output}, n);
  std::memcpy(expected, marks, sizeof(marks));
  reset(n);
  return kernel.compiled(memory.input, memory.output, n) == result &&
         std::memcmp(expected, marks, sizeof(marks)) == 0;
}

}  // namespace

[[gnu::weak]] thread_local heddle::abi::ThreadState thread __asm__("__heddle_thread");

#define SCALAR_HOOKS(size)                                                     \
  HOOK __heddle_read##size(void* at) { mark(at, size, was_read); }             \
  HOOK __heddle_write##size(void* at) { mark(at, size, was_written); }         \
  HOOK __heddle_leaf_read##size(void* at, void*) { mark(at, size, was_read); } \
  HOOK __heddle_leaf_write##size(void* at, void*) { mark(at, size, was_written); }
SCALAR_HOOKS(1)
SCALAR_HOOKS(4)
SCALAR_HOOKS(8)
HOOK __heddle_read_range(void* at, Size size, void*) { mark(at, size, was_read); }
HOOK __heddle_write_range(void* at, Size size, void*) { mark(at, size, was_written); }

#define STRAND_HOOKS(name, kind)                                                        \
  extern "C" UNCHECKED bool __heddle_##name##_is_covered(char* at, Size size) {         \
    span = {at, at + size};                                                             \
    return false;                                                                       \
  }                                                                                     \
  extern "C" UNCHECKED void __heddle_##name##_strided(char* at, Size size, long stride, \
                                                      Size count, void*) {              \
    for (; count > 0; count--, at += stride) {                                          \
      if (at < span.begin || at + size > span.end) __builtin_trap();                    \
      mark(at, size, kind);                                                             \
    }                                                                                   \
  }
STRAND_HOOKS(read, was_read)
STRAND_HOOKS(write, was_written)

extern "C" UNCHECKED void* __heddle_memset(void* to, int byte, Size size, void*) {
  mark(to, size, was_written);
  return std::memset(to, byte, size);
}

extern "C" UNCHECKED void __heddle_init(std::uint32_t, const void*) {
  thread.key = ~std::uint64_t{0};
  thread.top = frames;
  std::memset(&thread.needs, 0xff, sizeof(thread.needs));
}

UNCHECKED int main() {
  int failures = 0;
  for (const Kernel& kernel : kernels) {
    long n = 0;
    while (n <= longest && is_exact(kernel, n)) n++;
    if (n > longest) continue;
    std::printf("not exact for n = %ld: %s\n", n, kernel.text);
    failures++;
  }
  return failures;
}
