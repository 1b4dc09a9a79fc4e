// The parts of the reporter, on frames that are made up.
#include "racert/report/report.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <string>
#include <vector>

#include "base/fatal.h"
#include "racert/report/function_name.h"
#include "racert/report/repeats.h"
#include "racert/report/suppressions.h"
#include "racert/report/text_report.h"

namespace heddle::racert {
namespace {

using testing::HasSubstr;
using testing::Not;

const base::Module program{.path = "/bin/server", .file = {}, .range = {}, .is_program = true};
const base::Module codec{.path = "/opt/libcodec.so.1", .file = {}, .range = {}};

const Frame* frame(std::string_view name, std::string_view file = {}, std::uint32_t line = 0,
                   const base::Module& module = program, std::uint32_t column = 0) {
  const base::Symbol symbol{.name = name, .file = file, .line = line, .column = column};
  return make_frames(&module, 0x1000 + line, {&symbol, 1}).data();
}

const Frame* unnamed(std::size_t offset) { return make_frames(&program, offset, {}).data(); }

const Frame* interceptor(std::string_view name) {
  const std::string_view here = __FILE__;
  const std::string file = std::string(here.substr(0, here.rfind("tests/"))) + "runtime/x.cc";
  return frame(name, file, 1);
}

const Frame* standard(std::uint32_t line) {
  return frame("std::f()", "/usr/lib/gcc/x/12/../../../../include/c++/12/vector", line);
}

using Frames = std::vector<const Frame*>;

Stack stack_of(const Frames& frames) {
  Stack stack;
  for (const Frame* each : frames) stack.push_back(each);
  return stack;
}

Global global(std::string_view name, std::size_t start, std::size_t offset = 0) {
  return {.module = &program,
          .offset = start + offset,
          .symbol = base::create<base::Symbol>(
              base::Symbol{.name = name, .file = {}, .start = start, .size = 64})};
}

Memory in_global(std::string_view name, std::size_t start, std::size_t offset = 0) {
  return {.description = {}, .global = global(name, start, offset), .allocated_at = {}};
}

Memory in_heap(const Frames& allocated_at) {
  Memory memory;
  memory.description.kind = MemoryDescription::Kind::heap;
  memory.description.block = {.begin = Address{0x1000}, .size = 32};
  memory.allocated_at = stack_of(allocated_at);
  return memory;
}

Report race(const Frames& current, const Frames& previous, const Memory& memory = {}) {
  Report report;
  report.bytes = {.begin = Address{0x1008}, .size = 4};
  report.current.stack = stack_of(current);
  report.previous.stack = stack_of(previous);
  report.memory = memory;
  return report;
}

std::string render(const Report& report, TextStyle style = {}) {
  base::Text text;
  append_report(text, report, style);
  return std::string(text.view());
}

std::string shorten(std::string_view name) {
  base::Text text;
  append_short_name(text, name);
  return std::string(text.view());
}

TEST(FunctionName, ShortNamesStayAsTheyAre) {
  for (const char* name :
       {"main", "operator new(unsigned long)", "(anonymous namespace)::Box<int>::get() const",
        "Box<int>::operator bool() const", "operator<<(Log&, Box<int> const&)",
        "Box<int>::operator->()", "main::$_0::operator()() const", "odd>name<"}) {
    EXPECT_EQ(shorten(name), name);
  }
}

TEST(FunctionName, LosesWhatPeopleDoNotWrite) {
  EXPECT_EQ(shorten("unsigned int (anonymous namespace)::f<int>(int)"),
            "(anonymous namespace)::f<int>(int)");
  EXPECT_EQ(shorten("decltype(g(fp)) std::__1::call[abi:ne1]<void (*)()>(int)"),
            "std::call<void (*)()>(int)");
  EXPECT_EQ(shorten("bool operator< <int>(int)"), "operator< <int>(int)");
  EXPECT_EQ(shorten("f(std::__cxx11::basic_string<char, std::char_traits<char>, "
                    "std::allocator<char>> const&)"),
            "f(std::string const&)");
}

TEST(FunctionName, LosesNoMoreThanItMust) {
  const std::string type(90, 'T');
  EXPECT_EQ(shorten("Map<Pair<" + type + ">, int>::operator>>(int)"),
            "Map<Pair<...>, int>::operator>>(int)");
  EXPECT_EQ(shorten("Map<" + type + ">::operator<(int)"), "Map<...>::operator<(int)");
  EXPECT_EQ(shorten("(anonymous namespace)::F::operator()(" + type + ") const"),
            "(anonymous namespace)::F::operator()(...) const");
  EXPECT_EQ(shorten(std::string(100'000, 'f')), std::string(300, 'f') + "...");
}

TEST(Frames, TellTheUsersCodeFromTheRest) {
  EXPECT_EQ(frame("std::hash<Key>::operator()()", "/src/key.h", 3)->role, Frame::Role::user);
  EXPECT_EQ(frame("void std::sort<int*>(int*)")->role, Frame::Role::library);
  EXPECT_EQ(frame("asio::run()", "/usr/include/asio.hpp", 3)->role, Frame::Role::library);
  EXPECT_EQ(interceptor("memcpy")->role, Frame::Role::interceptor);
  EXPECT_EQ(interceptor("heddle::runtime::run_thread(void*)"), nullptr);
  EXPECT_EQ(frame("heddle::runtime::run_thread(void*)"), nullptr);
}

TEST(TextReport, HasGosShape) {
  const Frame* add = frame("Cache::add(int)", "/src/lib/../cache.cc", 14, program, 12);
  Report report = race({interceptor("memcpy"), standard(90), add, frame("main", "/src/a.cc", 5)},
                       {unnamed(0x42)}, in_heap({interceptor("malloc"), add}));
  report.current.kind = AccessKind::write;
  report.current.source.text = "\t  größe = 1;";
  report.current.task = {.id = TaskId{2}, .name = {"worker"}};
  report.current.task_created_at = stack_of({interceptor("pthread_create"), add});
  report.current.lock_count = 2;
  report.current.locks[0] = {Address{8}, LockMode::shared, global("table", 64, 16),
                             stack_of({standard(1), add})};
  report.current.locks[1] = {Address{0x99}, LockMode::exclusive, {}, {}};
  EXPECT_EQ(render(report, {.strip_path_prefix = "/src/"}), R"(==================
WARNING: DATA RACE
Write at 0x000000001008 by thread 2 "worker":
  memcpy()
  std::f()
      /usr/include/c++/12/vector:90
> Cache::add(int)
      cache.cc:14:12
      14 | größe = 1;
         |       ^
  main()
      a.cc:5

Previous read at 0x000000001008 by main thread:
> ??
      /bin/server+0x42

Location is offset 8 of a heap block of 32 bytes at 0x000000001000, allocated by main thread at:
  malloc()
> Cache::add(int)
      cache.cc:14:12

Thread 2 "worker" held:
  lock at offset 16 of 'table' (shared), locked at cache.cc:14 in Cache::add(int)
  lock 0x000000000099, locked at an unknown place
Main thread held no locks.

Thread 2 "worker" (running) created at:
  pthread_create()
> Cache::add(int)
      cache.cc:14:12

SUMMARY: write at cache.cc:14 in Cache::add(int) races with read at /bin/server+0x42
==================
)");
}

TEST(TextReport, ColorSetsTheUsersFrameApart) {
  const std::string text = render(race({standard(1), frame("f()", "a.cc", 1)}, {}),
                                  {.color = true, .strip_path_prefix = {}});
  EXPECT_THAT(text, HasSubstr("\x1b[2m  std::f()\x1b[0m\n"));
  EXPECT_THAT(text, HasSubstr("\x1b[1m> f()\x1b[0m\n"));
  EXPECT_THAT(text, HasSubstr("  [no stack was recorded]\n"));
}

TEST(TextReport, ForeignTextCannotSteerATerminalOrForgeALine) {
  constexpr std::string_view evil = "\x1b[2J\nFound";
  Report report = race({frame(evil, evil, 1)}, {}, in_global(evil, 0));
  report.current.source.text = evil;
  std::ranges::copy(evil, report.current.task.name.begin());
  EXPECT_THAT(render(report), Not(testing::AnyOf(HasSubstr("\x1b"), HasSubstr("\nFound"))));
}

TEST(TextReport, ALongSourceLineIsCutAroundTheColumn) {
  const std::string line = std::string(5000, 'a') + "HERE" + std::string(5000, 'z');
  Report report = race({frame("f()", "a.cc", 1, program, 5001)}, {});
  report.current.source.text = line;
  EXPECT_THAT(render(report), HasSubstr("1 | ..." + line.substr(4900, 200) + "...\n        |" +
                                        std::string(104, ' ') + "^\n"));
}

TEST(TextReport, DeepStacksKeepBothEnds) {
  const Frames cycle = {frame("even()", "a.cc", 1), frame("odd()", "a.cc", 2)};
  Frames recursive;
  Frames varied;
  for (std::uint32_t depth = 0; depth < 1000; depth++) {
    recursive.push_back(cycle[depth % 2]);
    varied.push_back(frame("step()", "b.cc", depth + 1));
  }
  recursive.push_back(frame("main", "a.cc", 3));
  const std::string text = render(race(recursive, varied));
  EXPECT_THAT(text, HasSubstr("a.cc:2\n  [the 2 frame(s) above repeat 499 more times]\n  main()"));
  EXPECT_THAT(text, HasSubstr("b.cc:256\n  [712 frame(s) left out]\n  step()\n      b.cc:969\n"));
  EXPECT_THAT(text, HasSubstr("b.cc:1000\n"));
}

bool repeats(const Report& first, const Report& second) {
  Repeats printed;
  EXPECT_FALSE(printed.contains(first));
  printed.add(first);
  return printed.contains(second);
}

const Frame* line(std::uint32_t number) { return frame("f()", "/src/a.cc", number); }

TEST(Repeats, NeedTheSameLinesAndTheSameOriginOrStacks) {
  const Report first = race({line(1), line(10)}, {line(2)}, in_global("a", 64));
  EXPECT_TRUE(repeats(first, race({line(2)}, {line(1), line(20)}, in_global("a", 64, 8))));
  EXPECT_TRUE(repeats(first, race({standard(5), line(1), line(10)}, {line(2)}, in_heap({}))));
  EXPECT_FALSE(repeats(first, race({line(1), line(20)}, {line(2)}, in_global("b", 128))));
  EXPECT_FALSE(repeats(first, race({line(1), line(10)}, {line(3)}, in_global("a", 64))));
}

TEST(Repeats, BlocksHaveOneOriginIfOneStackAllocatedThem) {
  const Report first = race({line(1), line(10)}, {line(2)}, in_heap({standard(1), line(5)}));
  EXPECT_TRUE(repeats(first, race({line(1)}, {line(2)}, in_heap({standard(2), line(5)}))));
  EXPECT_FALSE(repeats(first, race({line(1)}, {line(2)}, in_heap({standard(1), line(6)}))));
}

TEST(Repeats, MissingNamesOrStacksDoNotMergeRaces) {
  EXPECT_FALSE(repeats(race({unnamed(1), unnamed(2)}, {}), race({unnamed(1), unnamed(3)}, {})));
  EXPECT_FALSE(repeats(race({}, {}, in_global("a", 64)), race({}, {}, in_global("b", 128))));
}

TEST(Suppressions, PatternsMatchAsInThreadSanitizer) {
  for (const char* pattern : {"*", "b", "^ab", "ab$", "^abcab$", "a*c*b", "^*c*$", "^a*b$", "**"}) {
    EXPECT_TRUE(pattern_matches(pattern, "abcab")) << pattern;
  }
  for (const char* pattern : {"B", "^b", "a$", "^ab$", "c*c", "^abc*cab$", "a.c", "^$"}) {
    EXPECT_FALSE(pattern_matches(pattern, "abcab")) << pattern;
  }
  EXPECT_FALSE(pattern_matches("*", ""));
}

TEST(Suppressions, EachKindLooksAtItsOwnFrames) {
  Report report =
      race({interceptor("memcpy"), frame("decode", "/x/../y.c", 1, codec), line(1)},
           {frame("void top<int>({lambda()#1})"), frame("below")}, in_global("ns::counter", 64));
  report.current.task_created_at = stack_of({frame("creator")});
  const auto suppresses = [&](std::string_view text) {
    Suppressions suppressions;
    suppressions.add_text("test", text);
    return suppressions.suppress(report);
  };
  for (const char* text :
       {"race:^below$", "race:x/../y.c", "race:^/y.c$", "race:libcodec.so", "race:^ns::counter$",
        "race_top:^void top", "race_top:^top<", "race_top:memcpy", "called_from_lib:libcodec.so",
        "race:lambda()#1", "\n # a comment\n\trace : below \t# why\n"}) {
    EXPECT_TRUE(suppresses(text)) << text;
  }
  for (const char* text : {"", "#race:below", "race:creator", "race_top:below", "race_top:counter",
                           "called_from_lib:server", "deadlock:*\nmutex:*\nsignal:*\nthread:*"}) {
    EXPECT_FALSE(suppresses(text)) << text;
  }
}

FaultReport inversion(const Frames& first, const Frames& second, std::uintptr_t lock = 0x10) {
  FaultReport report{.kind = FaultKind::lock_order_inversion, .description = "a cycle of locks"};
  report.stacks.push_back({.caption = "Lock {} acquired",
                           .subject = Address{lock},
                           .subject_global = global("table_lock", 64),
                           .stack = stack_of(first),
                           .task = {.id = TaskId{1}}});
  report.stacks.push_back({.caption = "Lock {} acquired",
                           .subject = Address{0x20},
                           .stack = stack_of(second),
                           .task = {.id = TaskId{1}}});
  return report;
}

TEST(Faults, ArePrintedWithTheirCaptions) {
  base::Text text;
  const FaultReport report = inversion({line(1)}, {line(2)});
  for (CaptionedStack& part : report.stacks) part.task_created_at = stack_of({line(3)});
  append_report(text, report, {});
  EXPECT_EQ(text.view(), R"(==================
WARNING: LOCK-ORDER INVERSION
A cycle of locks.

Lock 'table_lock' acquired by thread 1:
> f()
      /src/a.cc:1

Lock 0x000000000020 acquired by thread 1:
> f()
      /src/a.cc:2

Thread 1 (running) created at:
> f()
      /src/a.cc:3

SUMMARY: a cycle of locks at /src/a.cc:1 in f()
==================
)");
}

TEST(Faults, RepeatWithTheSameStacksOrTheSameLinesAndSubjects) {
  Repeats printed;
  printed.add(inversion({line(1), line(10)}, {line(2)}));
  EXPECT_TRUE(printed.contains(inversion({line(2)}, {line(1), line(10)}, 0x30)));
  EXPECT_TRUE(printed.contains(inversion({line(1), line(11)}, {line(2)})));
  EXPECT_FALSE(printed.contains(inversion({line(1), line(11)}, {line(2)}, 0x30)));
}

TEST(Faults, HaveTheirOwnSuppressions) {
  const auto suppresses = [](std::string_view text, const auto& report) {
    Suppressions suppressions;
    suppressions.add_text("test", text);
    return suppressions.suppress(report);
  };
  const FaultReport cycle = inversion({line(1)}, {frame("g()")});
  EXPECT_TRUE(suppresses("deadlock:^g", cycle));
  EXPECT_TRUE(suppresses("deadlock:table_lock", cycle));
  EXPECT_FALSE(suppresses("race:*\nrace_top:*\nmutex:*\ndeadlock:other", cycle));
  Report access = race({line(1)}, {line(2)});
  EXPECT_FALSE(suppresses("use_after_free:*", access));
  access.kind = FaultKind::use_after_free;
  EXPECT_TRUE(suppresses("use_after_free:f", access));
  EXPECT_TRUE(suppresses("race:f", access));
}

TEST(Suppressions, APatternInACodePageGetsAWarning) {
  testing::internal::CaptureStderr();
  Suppressions().add_text("a.supp", "# \xf6\nrace:ö # \xf6\nrace:\xf6");
  EXPECT_THAT(testing::internal::GetCapturedStderr(),
              testing::StartsWith("heddle: a.supp:3: 'race:\\xf6' is not plain UTF-8"));
}

TEST(Suppressions, AMalformedLineIsNamed) {
  const auto refused = testing::ExitedWithCode(base::fatal_status);
  Suppressions suppressions;
  EXPECT_EXIT(suppressions.add_text("a.supp", "race:a\n\nrase:b"), refused,
              "a.supp:3: unknown kind of suppression 'rase'. Did you mean 'race'");
  for (const char* text : {"race:", "function", "Class::method"}) {
    EXPECT_EXIT(suppressions.add_text("a.supp", text), refused, "a.supp:1: .* kind:pattern");
  }
}

}  // namespace
}  // namespace heddle::racert
