// A pipeline of three stages, which pass std::shared_ptr objects through bounded queues.
#include <condition_variable>
#include <deque>
#include <memory>
#include <mutex>
#include <string>
#include <thread>

#include "workload.h"

namespace {

struct Schema {
  std::uint32_t version = 3;
};

struct Message {
  std::shared_ptr<const Schema> schema;
  std::uint64_t number = 0;
  std::string text;
  std::uint64_t digest = 0;
};

// A null message ends the stream.
class Queue {
 public:
  void push(std::shared_ptr<Message> message) {
    std::unique_lock hold(mutex_);
    has_room_.wait(hold, [&] { return messages_.size() < 512; });
    messages_.push_back(std::move(message));
    has_message_.notify_one();
  }

  std::shared_ptr<Message> pop() {
    std::unique_lock hold(mutex_);
    has_message_.wait(hold, [&] { return !messages_.empty(); });
    std::shared_ptr<Message> message = std::move(messages_.front());
    messages_.pop_front();
    has_room_.notify_one();
    return message;
  }

 private:
  std::mutex mutex_;
  std::condition_variable has_room_;
  std::condition_variable has_message_;
  std::deque<std::shared_ptr<Message>> messages_;
};

}  // namespace

int main() {
  Queue made;
  Queue digested;
  const std::jthread maker([&] {
    const auto schema = std::make_shared<const Schema>();
    for (std::uint64_t number = 0; number < 300'000; ++number) {
      made.push(std::make_shared<Message>(
          Message{.schema = schema,
                  .number = number,
                  .text = "the text of message " + std::to_string(number)}));
    }
    made.push(nullptr);
  });
  const std::jthread digester([&] {
    while (const std::shared_ptr<Message> message = made.pop()) {
      for (const char letter : message->text) message->digest = bench::mix(message->digest, letter);
      digested.push(message);
    }
    digested.push(nullptr);
  });
  std::uint64_t checksum = 0;
  while (const std::shared_ptr<Message> message = digested.pop()) {
    checksum = bench::mix(checksum, message->digest + message->number + message->schema->version);
  }
  bench::print_checksum(checksum);
}
