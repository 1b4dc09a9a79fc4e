"""Writes a small threaded C program from a seed. harness.h is its frame.

In each scenario one thread runs random code on an array. The other, before or after it, probes
single elements, each on a line of its own, so that each racy element gets a report of its own.
"""
import random

LENGTH = 320
PROBES = 20
SCALARS = ["char", "short", "int", "long", "double"]
FIELDS = ["x", "y", "z"]


class Scenario:
    def __init__(self, number, source):
        self.random = source
        self.number = number
        self.array = f"array{number}"
        self.is_structure = self.chance(0.3)
        self.helpers = []
        self.near = []  # Indices at which something begins or ends.

    def chance(self, probability):
        return self.random.random() < probability

    def bound(self, low, high):
        """A number, which the optimiser may or may not know."""
        value = self.random.randint(low, high)
        return value, f"unknown({value})" if self.chance(0.7) else str(value)

    def place(self, index, field=None):
        member = f".{field or self.random.choice(FIELDS)}" if self.is_structure else ""
        return f"{self.array}[{index}]{member}"

    def access(self, place, kind=None):
        kind = kind or self.random.choice(["read", "write", "update"])
        return {"read": f"sum += R({place});", "write": f"W({place}) = 3;",
                "update": f"W({place}) = R({place}) + 1;"}[kind]

    def call(self, index):
        name = f"helper{self.number}_{len(self.helpers)}"
        inlining = self.random.choice(["__attribute__((noinline))", "inline"])
        body = [self.access(self.place("i")), *(self.order() if self.chance(0.3) else [])]
        self.helpers += [f"static {inlining} long {name}(long i) {{", "long sum = 0;", *body,
                         "return sum;", "}"]
        return f"sum += {name}({index});"

    def order(self):
        which = self.random.randrange(2)
        return self.random.choice([[f"PUBLISH({which});"], [f"RECEIVE({which});"],
                                   [f"COUNT({which});"], [f"LOCK({which});", f"UNLOCK({which});"]])

    def body_line(self, base, stride):
        index = self.random.choice([f"{base} + i * {stride} + {self.random.randrange(3)}"] * 5 +
                                   [str(base), f"{base} + i / 2", f"{base} + i * i % 17"])
        choice = self.random.random()
        if choice < 0.62:
            return [self.access(self.place(index))]
        if choice < 0.74:
            return [f"if (i % {self.random.randint(2, 5)} == 1)", self.access(self.place(index))]
        if choice < 0.88:
            leave = self.random.choice(["break;", "continue;", "return sum;"])
            return [f"if (i == stop) {leave}"]
        if choice < 0.94:
            return [self.call(index)]
        return ["if (i == stop) {", *self.order(), "}"]

    def strands(self, base, stride):
        """Lines that leave gaps, and fill each other's."""
        kind = self.random.choice(["read", "write"])
        places = [self.place(f"{base} + i * {stride} + {offset}", field)
                  for offset in range(stride) for field in FIELDS[:3 if self.is_structure else 1]]
        lines = [self.access(place, kind) for place in places]
        self.random.shuffle(lines)
        if self.chance(0.5):
            lines.insert(self.random.randrange(len(lines)), "if (i == stop) break;")
        return lines

    def loop(self):
        stride = self.random.choice([1, 1, 1, 2, 3])
        base = self.random.randrange(20)
        count, count_text = self.bound(0, 280 // stride)
        stop, stop_text = self.bound(0, count + 4)
        self.near += [base, base + count * stride, base + stop * stride]
        head = "i = 0; i < n; i++" if self.chance(0.7) else "i = n - 1; i >= 0; i--"
        body = self.strands(base, stride) if self.chance(0.3) else [
            line for _ in range(self.random.randint(1, 4)) for line in self.body_line(base, stride)]
        pragma = ["#pragma clang loop vectorize_width(4)"] if self.chance(0.3) else []
        lines = [*pragma, f"for (long {head}) {{", *body, "}"]
        if self.chance(0.15):
            lines = ["for (long round = 0; round < rounds; round++) {", *lines, "}"]
        return ["{", f"const long n = {count_text}, stop = {stop_text}, rounds = unknown(2);",
                *lines, "}"]

    def cursor(self):
        """A loop that moves an index or a pointer on some paths, mostly past what it touches."""
        base = self.random.randrange(20)
        count, text = self.bound(0, 90)
        kind = self.random.choice(["read", "write"])
        is_pointer = self.chance(0.4)
        place = f"at[0]{'.x' if self.is_structure else ''}" if is_pointer else self.place("at")
        body, end = [], base
        for _ in range(self.random.randint(1, 3)):
            period, step = self.random.randint(2, 5), self.random.choice([1] * 8 + [0, 2])
            advance = f"{self.access(place, kind)} at += {step};"
            body.append(f"if (pace[i] + i % {period} == 1) {{ {advance} }}")
            end += step * len(range(1, count, period))
        self.near += [base, end]
        if self.chance(0.3):
            body.insert(self.random.randint(0, len(body)), "if (i == stop) break;")
        index_type = self.random.choice(["int", "unsigned", "long"])
        start = f"__auto_type at = &{self.array}[{base}];" if is_pointer else (
            f"{index_type} at = unknown({base});")
        return ["{", f"const long n = {text}, stop = unknown({count * 3 // 4});", start,
                "for (long i = 0; i < n; i++) {", *([" ".join(body)] if self.chance(0.8) else body),
                "}", "}"]

    def straight_line(self):
        index, text = self.bound(0, LENGTH - 3)
        self.near += [index]
        lines = ["{", f"const long i = {text};"]
        for _ in range(self.random.randint(2, 6)):
            if self.chance(0.3):
                lines.append(f"if (i % 2 == {self.random.randrange(2)})")
            lines.append(self.access(self.place(f"i + {self.random.randrange(2)}")))
            lines += self.order() if self.chance(0.2) else []
        return [*lines, "}"]

    def neighbours(self):
        """One line that touches elements side by side, sometimes with a gap or an edge."""
        index, text = self.bound(0, LENGTH - 9)
        self.near += [index, index + 4, index + 8]
        kind = self.random.choice(["read", "write"])
        places = [self.place(f"i + {offset}", field) for offset in range(self.random.randint(2, 8))
                  for field in FIELDS[:3 if self.is_structure else 1] if self.chance(0.9)]
        parts = [self.access(place, kind) for place in places]
        if self.chance(0.3):
            parts.insert(self.random.randint(0, len(parts)), " ".join(self.order()))
        return ["{", f"const long i = {text};", " ".join(parts), "}"]

    def fill(self):
        index, (count, text) = self.random.randrange(60), self.bound(0, 200)
        self.near += [index, index + count]
        size = f"{text} * sizeof {self.array}[0]"
        return [f"memset(BYTES('w', &{self.array}[{index}], {size}), 1, {size});"]

    def code(self):
        lines = []
        for _ in range(self.random.randint(1, 2)):
            part = self.random.choice([self.loop] * 5 + [self.straight_line] * 2 +
                                      [self.fill, self.neighbours, self.cursor])()
            if self.chance(0.2) and not any("return" in line or "LOCK" in line
                                            for line in part + self.helpers):
                part = ["LOCK(0);", *part, "UNLOCK(0);"]
            lines += part + (self.order() if self.chance(0.3) else [])
        return lines

    def probes(self):
        near = {index + shift for index in self.near for shift in range(-2, 4)}
        pool = sorted(index for index in near if 0 <= index < LENGTH)
        chosen = self.random.sample(pool, min(len(pool), PROBES - 4))
        chosen = list(dict.fromkeys(chosen + self.random.sample(range(LENGTH), 4)))
        lines = []
        for index in chosen:
            place = self.place(index)
            lines += [self.access(f"*(volatile __typeof__({place})*)&{place}",
                                  self.random.choice(["read", "write"])) + " // probe"]
            lines += self.order() if self.chance(0.1) else []
        return lines

    def lines(self):
        element = self.random.choice(SCALARS)
        if self.is_structure:
            element = f"struct {{ {element} {', '.join(FIELDS)}; }}"
        parts = [self.code(), self.probes()]
        self.random.shuffle(parts)
        lines = [f"{element} {self.array}[{LENGTH}];", *self.helpers]
        for name, part in zip(["first", "second"], parts):
            lines += [f"static long {name}{self.number}(void) {{", "long sum = 0;", *part,
                      "return sum;", "}"]
        return lines


def generate(seed, scenario_count):
    source = random.Random(seed)
    lines = ['#include "harness.h"']
    for number in range(scenario_count):
        lines += Scenario(number, source).lines()
    lines += ["int main(void) {"]
    lines += [f"play({n}, array{n}, first{n}, second{n});" for n in range(scenario_count)]
    return "\n".join([*lines, "}", ""])
