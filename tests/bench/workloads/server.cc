// A lock-heavy server under load: a pool of workers takes requests from a queue, and answers them
// from a cache of shared responses. Each client keeps a window of requests in flight.
#include <atomic>
#include <condition_variable>
#include <deque>
#include <functional>
#include <list>
#include <memory>
#include <mutex>
#include <shared_mutex>
#include <string>
#include <thread>
#include <unordered_map>
#include <vector>

#include "workload.h"

namespace {

constexpr int worker_count = 4;
constexpr int window_count = 1500;
constexpr int window_size = 64;
constexpr int page_count = 4000;

using Response = std::shared_ptr<const std::string>;

class Pool {
 public:
  Pool() {
    for (int count = 0; count < worker_count; ++count) workers_.emplace_back([this] { work(); });
  }
  Pool(const Pool&) = delete;
  Pool& operator=(const Pool&) = delete;
  ~Pool() {
    for (int count = 0; count < worker_count; ++count) submit(nullptr);
    for (std::thread& worker : workers_) worker.join();
  }

  // An empty job ends the worker that takes it.
  void submit(std::function<void()> job) {
    const std::lock_guard hold(mutex_);
    jobs_.push_back(std::move(job));
    has_jobs_.notify_one();
  }

 private:
  void work() {
    for (;;) {
      std::unique_lock hold(mutex_);
      has_jobs_.wait(hold, [&] { return !jobs_.empty(); });
      const std::function<void()> job = std::move(jobs_.front());
      jobs_.pop_front();
      hold.unlock();
      if (!job) return;
      job();
    }
  }

  std::mutex mutex_;
  std::condition_variable has_jobs_;
  std::deque<std::function<void()>> jobs_;
  std::vector<std::thread> workers_;
};

// Drops the page that was used least recently.
class CacheShard {
 public:
  Response find(const std::string& path) {
    const std::lock_guard hold(mutex_);
    const auto found = by_path_.find(path);
    if (found == by_path_.end()) return nullptr;
    by_age_.splice(by_age_.begin(), by_age_, found->second);
    return found->second->second;
  }

  void insert(const std::string& path, const Response& response) {
    const std::lock_guard hold(mutex_);
    if (by_path_.contains(path)) return;
    by_path_[path] = by_age_.emplace(by_age_.begin(), path, response);
    if (by_age_.size() <= capacity) return;
    by_path_.erase(by_age_.back().first);
    by_age_.pop_back();
  }

 private:
  static constexpr std::size_t capacity = 128;
  using Pages = std::list<std::pair<std::string, Response>>;

  std::mutex mutex_;
  Pages by_age_;
  std::unordered_map<std::string, Pages::iterator> by_path_;
};

class Server {
 public:
  Response handle(const std::string& request) {
    const std::size_t begin = request.find(' ') + 1;
    const std::string path = request.substr(begin, request.find(' ', begin) - begin);
    // Only a count, which orders nothing.
    requests_.fetch_add(1, std::memory_order_relaxed);
    CacheShard& shard = cache_[std::hash<std::string>()(path) % cache_.size()];
    if (Response cached = shard.find(path)) return cached;
    const Response response = std::make_shared<const std::string>(render(path));
    shard.insert(path, response);
    return response;
  }

  [[nodiscard]] std::uint64_t requests() const { return requests_; }

 private:
  std::string render(const std::string& path) {
    const std::shared_lock hold(settings_mutex_);
    std::string page = "HTTP/1.1 200 OK\r\nServer: " + name_ + "\r\n\r\n";
    for (int item = 0; item < 6; ++item) page += "<li>" + path + '#' + std::to_string(item);
    return page;
  }

  std::shared_mutex settings_mutex_;
  std::string name_ = "example";
  std::array<CacheShard, 16> cache_;
  std::atomic<std::uint64_t> requests_ = 0;
};

class Client {
 public:
  void expect(int count) {
    const std::lock_guard hold(mutex_);
    awaited_ += count;
  }

  void receive(const std::string& response) {
    const std::uint64_t hash = std::hash<std::string>()(response);
    const std::lock_guard hold(mutex_);
    checksum_ += hash;
    if (--awaited_ == 0) is_idle_.notify_one();
  }

  std::uint64_t wait() {
    std::unique_lock hold(mutex_);
    is_idle_.wait(hold, [&] { return awaited_ == 0; });
    return checksum_;
  }

 private:
  std::mutex mutex_;
  std::condition_variable is_idle_;
  int awaited_ = 0;
  std::uint64_t checksum_ = 0;
};

}  // namespace

int main() {
  Server server;
  std::array<Client, bench::thread_count> clients;
  Pool pool;
  const std::uint64_t checksum = bench::on_two_threads([&](int index) {
    bench::Random random(index);
    Client& client = clients[index];
    for (int window = 0; window < window_count; ++window) {
      client.expect(window_size);
      for (int count = 0; count < window_size; ++count) {
        const std::uint32_t page = random.below(1 + random.below(page_count));
        std::string request = "GET /catalogue/page-" + std::to_string(page) + " HTTP/1.1";
        pool.submit([&, request = std::move(request)] { client.receive(*server.handle(request)); });
      }
      client.wait();
    }
    return client.wait();
  });
  bench::print_checksum(bench::mix(checksum, server.requests()));
}
