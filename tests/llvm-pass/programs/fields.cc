// A report names the line of the field, however the vectoriser has joined the fields of a loop.
#include "tests/programs/cases.h"

constexpr long length = 256;

template <class Field>
struct Pair {
  Field first;
  Field second;
};

template <class Field>
static Pair<Field> input[length + 1];
template <class Field>
static Pair<Field> output[length + 1];

static volatile long count = length;

template <class Field>
static void touch(Field& field) {
  *static_cast<volatile Field*>(&field) = 1;
}

static void rotate_backwards() {
  escape(input<float>);
  for (long i = count - 1; i >= 0; i--) {
    const float second = input<float>[i].second;
    const float first = input<float>[i].first;
    output<float>[i].first = (first * 3) + second;
    output<float>[i].second = (second * 5) - first;
  }
  escape(output<float>);
}

CASE(race_on_first_field_read) {
  run_in_turn([] { touch(input<float>[101].first); }, rotate_backwards);
}
// CHECK: fields.cc:[[@LINE-10]]
CASE(race_on_second_field_read) {
  run_in_turn([] { touch(input<float>[101].second); }, rotate_backwards);
}
// CHECK: fields.cc:[[@LINE-15]]
CASE(race_on_first_field_written) {
  run_in_turn([] { touch(output<float>[101].first); }, rotate_backwards);
}
// CHECK: fields.cc:[[@LINE-17]]
CASE(race_on_second_field_written) {
  run_in_turn([] { touch(output<float>[101].second); }, rotate_backwards);
}
// CHECK: fields.cc:[[@LINE-20]]
CASE(field_after_the_last) {
  run_in_turn([] { touch(input<float>[length].first), touch(output<float>[length].first); },
              rotate_backwards);
}

// Each field gets the same operation, so one element may become one vector.
static void scale() {
  escape(input<double>);
  for (long i = 0, end = count; i < end; i++) {
    output<double>[i].first = input<double>[i].first * 3;
    output<double>[i].second = input<double>[i].second * 3;
  }
  escape(output<double>);
}

CASE(race_on_first_field_scaled) {
  run_in_turn([] { touch(input<double>[101].first); }, scale);
}
// CHECK: fields.cc:[[@LINE-9]]
CASE(race_on_second_field_scaled) {
  run_in_turn([] { touch(input<double>[101].second); }, scale);
}
// CHECK: fields.cc:[[@LINE-12]]

static float* volatile results = &output<float>[0].first;

// The store parts the reads into two wide loads, of which the first begins at the second field.
static void read_twice() {
  escape(input<float>);
  float* const early = results;
  float* const late = early + length;
  const long end = count;
#pragma clang loop vectorize_width(4)
  for (long i = 0; i < end; i++) {
    early[i] = input<float>[i].second * 3;
    const float first = input<float>[i].first;
    late[i] = first * input<float>[i].second;
  }
}

CASE(race_on_a_field_read_twice) {
  run_in_turn([] { touch(input<float>[101].second); }, read_twice);
}
// CHECK: fields.cc:[[@LINE-9]]
