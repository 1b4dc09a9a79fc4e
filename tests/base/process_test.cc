// The coprocess, the list of modules and the symbolizer.
#include <dlfcn.h>
#include <execinfo.h>
#include <fcntl.h>
#include <gtest/gtest.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <csignal>
#include <filesystem>
#include <string>
#include <thread>

#include "base/coprocess.h"
#include "base/modules.h"
#include "base/signals.h"
#include "base/stack_walker.h"
#include "base/symbolizer.h"
#include "tests/base/scratch_folder.h"

namespace heddle::base {
namespace {

using Outcome = Coprocess::Outcome;

constexpr int ample_ms = 200'000;

struct Shell : testing::Test {
  ~Shell() override { coprocess.stop(); }

  Error start(const char* script = "while read -r line; do eval \"$line\"; done") {
    const std::array<const char*, 4> arguments = {"/bin/sh", "-c", script, nullptr};
    const std::array<const char*, 2> environment = {"PATH=/usr/bin:/bin", nullptr};
    return coprocess.start(arguments.data(), environment.data());
  }

  std::string run(const std::string& command) {
    Text answer;
    EXPECT_EQ(coprocess.ask(command + '\n', ample_ms, answer), Outcome::answered);
    return std::string(answer.view());
  }

  Coprocess coprocess;
};

bool is_pending(int signal) {
  sigset_t pending;
  sigpending(&pending);
  return sigismember(&pending, signal) == 1;
}

TEST_F(Shell, LeavesNoTraceInTheProgram) {
  const BlockedSignals blocked;
  set_signal_mask(SignalMask::all);
  std::array<int, 2> ends{};
  ASSERT_EQ(pipe2(ends.data(), O_NONBLOCK), 0);
  ASSERT_EQ(start(), Error::none);
  EXPECT_EQ(run("echo hello"), "hello\n");

  EXPECT_EQ(dup(ends[0]), ends[1] + 1);
  close(ends[1]);
  char byte = 0;
  EXPECT_EQ(read(ends[0], &byte, 1), 0) << "the pipe is still open somewhere";
  EXPECT_EQ(waitpid(-1, nullptr, WNOHANG), -1);

  Text answer;
  EXPECT_EQ(coprocess.ask("exit\n", ample_ms, answer), Outcome::ended);
  EXPECT_FALSE(is_pending(SIGCHLD));
  EXPECT_EQ(waitpid(-1, nullptr, WNOHANG | __WALL), -1);
}

TEST_F(Shell, WritingToOneThatHasEndedRaisesNoSignal) {
  const BlockedSignals blocked;
  ASSERT_EQ(start("exit"), Error::none);
  Text answer;
  EXPECT_EQ(coprocess.ask(std::string(8 << 20, 'x') + '\n', ample_ms, answer), Outcome::ended);
  EXPECT_FALSE(is_pending(SIGPIPE));
}

TEST_F(Shell, OutlivesTheThreadThatStartedIt) {
  std::thread([this] { EXPECT_EQ(start(), Error::none); }).join();
  EXPECT_EQ(run("echo alive"), "alive\n");
}

TEST_F(Shell, LeavesAloneADescriptorThatTheProgramHasReused) {
  ASSERT_EQ(start(), Error::none);
  const int last = std::min<int>(sysconf(_SC_OPEN_MAX), 1024) - 1;
  int replaced = 0;
  for (int descriptor = 32; descriptor <= last; descriptor++) {
    if (fcntl(descriptor, F_GETFD) >= 0) replaced = dup2(2, descriptor);
  }
  ASSERT_GT(replaced, 0);
  EXPECT_FALSE(coprocess.is_running());
  ASSERT_EQ(start(), Error::none);
  EXPECT_EQ(run("echo again"), "again\n");
  EXPECT_EQ(close(replaced), 0);
}

TEST_F(Shell, WorksWithoutStandardDescriptors) {
  const auto check = [this] {
    closefrom(0);
    _exit(start() == Error::none && run("echo x") == "x\n" && fcntl(0, F_GETFD) < 0 ? 0 : 1);
  };
  EXPECT_EXIT(check(), testing::ExitedWithCode(0), "");
}

TEST_F(Shell, AForkedChildLetsGoOfIt) {
  ASSERT_EQ(start(), Error::none);
  const std::string id = run("echo $$");
  const auto in_child = [&] {
    _exit(!coprocess.is_running() && start() == Error::none && run("echo $$") != id ? 0 : 1);
  };
  EXPECT_EXIT(in_child(), testing::ExitedWithCode(0), "");
  EXPECT_EQ(run("echo $$"), id);
}

TEST_F(Shell, EndsWithTheProgramEvenIfItHangs) {
  prctl(PR_SET_CHILD_SUBREAPER, 1);
  if (fork() == 0) {
    if (start() == Error::none) run("echo ready; sleep 1000");
    raise(SIGKILL);
  }
  int ended = 0;
  while (wait(nullptr) > 0) ended++;
  EXPECT_GE(ended, 2) << "the program and its keeper";
}

TEST_F(Shell, IsKilledAtTheTimeLimit) {
  ASSERT_EQ(start(), Error::none);
  const int id = std::stoi(run("echo $$"));
  Text answer;
  EXPECT_EQ(coprocess.ask("sleep 1000\n", 10, answer), Outcome::timed_out);
  EXPECT_EQ(kill(id, 0), -1);
}

TEST(File, AClosedPipeLeavesOnlyTheProgramsOwnSignal) {
  const BlockedSignals blocked;
  std::array<int, 2> ends{};
  ASSERT_EQ(pipe(ends.data()), 0);
  close(ends[0]);
  write_without_signals(ends[1], "ours");
  EXPECT_FALSE(is_pending(SIGPIPE));
  EXPECT_EQ(write(ends[1], "x", 1), -1);
  write_without_signals(ends[1], "ours");
  EXPECT_TRUE(is_pending(SIGPIPE));
  signal(SIGPIPE, SIG_IGN);
}

struct Library {
  explicit Library(const std::string& path) : handle(dlopen(path.c_str(), RTLD_NOW)) {
    void* function = dlsym(handle, "first_function");
    if (function == nullptr) function = dlsym(handle, "second_function");
    call = address_of(reinterpret_cast<const char* (*)()>(function)());
  }

  void* handle;
  Address call{};
};

struct Names : testing::Test {
  Names() { symbolizer.enable({}); }
  ~Names() override { symbolizer.stop(); }

  // "function:line " for each frame.
  std::string describe(Address address, StackId seen_in = StackId::empty) {
    const Module* module = modules.find(address, seen_in);
    if (module == nullptr) return "no module";
    std::string text;
    for (const Symbol& symbol : symbolizer.describe_code(*module, module->offset_of(address))) {
      text += std::string(symbol.name) + ':' + std::to_string(symbol.line) + ' ';
    }
    return text;
  }

  std::string copy(const char* library, const std::string& name) const {
    std::string path = folder.path() + '/' + name;
    std::filesystem::remove(path);
    std::filesystem::copy(library, path);
    return path;
  }

  void unload(const Library& library) {
    modules.refresh();
    dlclose(library.handle);
    modules.refresh();
  }

  ScratchFolder folder;
  ModuleList modules;
  Symbolizer symbolizer;
};

TEST_F(Names, CoverInlinedFramesAndGlobals) {
  EXPECT_EQ(modules.program()->path, std::filesystem::read_symlink("/proc/self/exe").string());
  const Library library(FIRST_LIBRARY);
  EXPECT_EQ(describe(library.call), "inlined:8 first_function:12 ");

  const Address element = address_of(dlsym(library.handle, "table")) + 200'000;
  const Module* module = modules.find(element);
  ASSERT_NE(module, nullptr);
  const Symbol* table = symbolizer.describe_data(*module, module->offset_of(element));
  ASSERT_NE(table, nullptr);
  EXPECT_EQ(table->name, "table");
  EXPECT_EQ(module->offset_of(element) - table->start, 200'000U);
  EXPECT_EQ(describe(address_of(&library)), "no module");
}

TEST_F(Names, SurviveAnyPathAndChdir) {
  for (const char* name : {"a b.so", "it's \"quoted\".so", "new\nline.so"}) {
    copy(FIRST_LIBRARY, name);
    ASSERT_EQ(chdir(folder.path().c_str()), 0);
    const Library library(std::string("./") + name);
    ASSERT_EQ(chdir("/"), 0);
    EXPECT_EQ(describe(library.call), "inlined:8 first_function:12 ") << name;
  }
}

TEST_F(Names, TellAnUnloadedLibraryFromItsSuccessor) {
  const Library first(FIRST_LIBRARY);
  const StackId before = stack_table().extend(StackId::empty, Pc{100});
  unload(first);
  const Library second(SECOND_LIBRARY);
  const StackId after = stack_table().extend(StackId::empty, Pc{200});
  EXPECT_EQ(describe(second.call, after), "inlined:8 second_function:12 ");
  EXPECT_EQ(describe(first.call, before), "inlined:8 first_function:12 ");
}

TEST_F(Names, NeverComeFromAnotherBuildOfTheFile) {
  const Library first(copy(FIRST_LIBRARY, "plugin.so"));
  EXPECT_EQ(describe(first.call), "inlined:8 first_function:12 ");
  const std::string path = copy(SECOND_LIBRARY, "plugin.so");
  EXPECT_EQ(describe(first.call - 1), "");
  unload(first);
  EXPECT_EQ(describe(Library(path).call), "inlined:8 second_function:12 ");
}

TEST_F(Names, AreMissingForAStatedReason) {
  const Library library(FIRST_LIBRARY);
  const auto failure_of = [&](std::string_view program, int time_limit_ms = ample_ms) {
    symbolizer = {};
    symbolizer.enable({.program = program,
                       .search_path = "/nowhere:.:/usr/bin:/bin",
                       .directory = folder.path(),
                       .time_limit_ms = time_limit_ms});
    EXPECT_EQ(describe(library.call), "");
    return symbolizer.failure();
  };
  folder.write("hangs", "#!/bin/sh\nsleep 1000\n");
  folder.write("crashes", "#!/bin/sh\n");
  folder.write("chatters", "#!/bin/sh\nread line; echo hello\n");
  folder.write("junk", "junk");
  EXPECT_EQ(failure_of("missing"), "the symbolizer 'missing' was not found");
  EXPECT_EQ(failure_of("hangs", 10), "the symbolizer did not answer within 10 ms");
  EXPECT_EQ(failure_of("./crashes"), "the symbolizer ended without an answer");
  EXPECT_EQ(failure_of("chatters"), "the symbolizer is not llvm-symbolizer");
  EXPECT_EQ(failure_of("junk"), "the symbolizer could not start: it is not a program");
}

// The second walk uses the rules that the first has cached.
[[gnu::noinline]] void expect_the_stack_that_libc_sees() {
  std::array<void*, 64> theirs{};
  const std::size_t depth = backtrace(theirs.data(), theirs.size());
  for (int walk = 0; walk < 2; walk++) {
    std::array<Pc, 64> buffer{};
    const std::span ours = walk_stack(Registers::current(), StackOwner::this_thread, buffer);
    ASSERT_EQ(ours.size(), depth);
    for (std::size_t index = 1; index < depth; index++) {
      EXPECT_EQ(raw(ours[index]), raw(address_of(theirs[index]))) << index;
    }
  }
}

using Stacks = Names;

TEST_F(Stacks, AreNotWalkedByTheRulesOfAnUnloadedLibrary) {
  for (const char* path : {FIRST_LIBRARY, SECOND_LIBRARY}) {
    const Library library(path);
    reinterpret_cast<void (*)(void (*)())>(dlsym(library.handle, "call_back"))(
        expect_the_stack_that_libc_sees);
    unload(library);
  }
}

}  // namespace
}  // namespace heddle::base
