#include "base/file_replacement.h"

#include <fcntl.h>
#include <gtest/gtest.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <filesystem>
#include <set>
#include <string>

#include "tests/base/scratch_folder.h"

namespace heddle::base {
namespace {

namespace fs = std::filesystem;
using Draft = FileReplacement::Draft;
using Names = std::set<std::string>;

std::string contents_of(const std::string& path) {
  Text text;
  EXPECT_EQ(read_file(path, SIZE_MAX, text), Error::none) << path;
  return std::string(text.view());
}

class Replacing : public testing::Test {
 protected:
  [[nodiscard]] Names names() const {
    Names found;
    for (const auto& entry : fs::directory_iterator(folder.path())) {
      found.insert(entry.path().filename());
    }
    return found;
  }

  ScratchFolder folder;
  std::string path = folder.write("file", "the old contents");
  std::string other = folder.path() + "/other";
};

TEST_F(Replacing, KeepsTheOldFileWholeUntilTheCommit) {
  for (const Draft draft : {Draft::removed, Draft::kept}) {
    folder.write("file", "old");
    FileReplacement file(path, draft);
    ASSERT_EQ(file.write("new"), Error::none);
    EXPECT_EQ(contents_of(path), "old");
    ASSERT_EQ(file.commit(), Error::none);
    EXPECT_EQ(contents_of(path), "new");
    EXPECT_EQ(names(), Names{"file"});
  }
}

TEST_F(Replacing, LeavesOnlyADraftThatIsToBeKept) {
  ASSERT_EQ(FileReplacement(path).write("lost"), Error::none);
  EXPECT_EQ(names(), Names{"file"});
  folder.write("file.partial", "from an earlier crash");
  ASSERT_EQ(FileReplacement(path, Draft::kept).write("half"), Error::none);
  EXPECT_EQ(contents_of(path + ".partial"), "half");
  EXPECT_EQ(contents_of(path), "the old contents");
}

TEST_F(Replacing, WritesThroughASymbolicLink) {
  fs::create_symlink("file", other);
  ASSERT_EQ(replace_file(other, "new"), Error::none);
  EXPECT_EQ(contents_of(path), "new");
  fs::remove(path);
  ASSERT_EQ(replace_file(other, "through a dangling link"), Error::none);
  EXPECT_EQ(contents_of(path), "through a dangling link");
  EXPECT_TRUE(fs::is_symlink(other));
  EXPECT_EQ(names(), (Names{"file", "other"}));
}

TEST_F(Replacing, WritesAPipeInPlace) {
  ASSERT_EQ(mkfifo(other.c_str(), S_IRWXU), 0);
  EXPECT_EQ(FileReplacement(other, Draft::kept, O_NONBLOCK).error(), Error{ENXIO});
  const File reader(other, O_RDONLY | O_NONBLOCK);
  ASSERT_EQ(replace_file(other, "new"), Error::none);
  std::array<char, 8> bytes{};
  EXPECT_EQ(read(reader.descriptor(), bytes.data(), bytes.size()), 3);
  EXPECT_TRUE(fs::is_fifo(other));
}

TEST_F(Replacing, GivesThePermissionsOfANewFile) {
  const mode_t before = umask(027);
  EXPECT_EQ(replace_file(path, "new"), Error::none);
  umask(before);
  EXPECT_EQ(fs::status(path).permissions(), fs::perms{0640});
}

TEST_F(Replacing, SurvivesAChangeOfDirectory) {
  const fs::path before = fs::current_path();
  fs::current_path(folder.path());
  FileReplacement file("file");
  fs::current_path(before);
  ASSERT_EQ(file.commit(), Error::none);
  EXPECT_EQ(contents_of(path), "");
}

TEST_F(Replacing, NeedsOnlyOneDescriptor) {
  rlimit before{};
  ASSERT_EQ(getrlimit(RLIMIT_NOFILE, &before), 0);
  const int lowest_free = File(path, O_RDONLY).descriptor();
  const rlimit tight{.rlim_cur = static_cast<rlim_t>(lowest_free) + 1, .rlim_max = before.rlim_max};
  ASSERT_EQ(setrlimit(RLIMIT_NOFILE, &tight), 0);
  EXPECT_EQ(replace_file(path, "new"), Error::none);
  setrlimit(RLIMIT_NOFILE, &before);
  EXPECT_EQ(contents_of(path), "new");
}

TEST_F(Replacing, SaysWhyItFailed) {
  EXPECT_EQ(replace_file(other + "/file", "new"), Error{ENOENT});
  {
    FileReplacement file(other);
    fs::create_directory(other);
    EXPECT_EQ(file.commit(), Error{EISDIR});
  }
  EXPECT_EQ(names(), (Names{"file", "other"}));
}

}  // namespace
}  // namespace heddle::base
