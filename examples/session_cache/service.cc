// A web service in miniature: worker threads answer requests from signed-in users, and then idle
// sessions expire. Link it with racy.cc or with fixed.cc. An argument sets the number of requests
// for each worker.
#include <cstdio>
#include <mutex>
#include <thread>
#include <vector>

#include "session_cache.h"

void SessionCache::sign_in(Token token, std::string user, Seconds now) {
  const std::unique_lock lock(mutex_);
  sessions_[token] = {.user = std::move(user), .last_used = now};
}

std::optional<std::string> SessionCache::find_user(Token token, Seconds now) {
  const std::shared_lock lock(mutex_);
  const auto found = sessions_.find(token);
  if (found == sessions_.end()) return std::nullopt;
  mark_used(found->second, now);
  return found->second.user;
}

std::size_t SessionCache::expire_unused_since(Seconds cutoff) {
  const std::unique_lock lock(mutex_);
  return std::erase_if(sessions_, [&](const auto& each) { return each.second.last_used < cutoff; });
}

namespace {

constexpr int worker_count = 4;
constexpr Token user_count = 100;
constexpr Token active_user_count = 80;
constexpr Seconds opening_time = 60;

int serve_requests(SessionCache& sessions, int worker, int requests_per_worker) {
  int served = 0;
  for (int request = 0; request < requests_per_worker; ++request) {
    const Token token = (request * 7 + worker) % active_user_count;
    if (sessions.find_user(token, opening_time + request)) ++served;
  }
  return served;
}

}  // namespace

int main(int argc, char** argv) {
  const int requests_per_worker = argc > 1 ? std::stoi(argv[1]) : 1000;
  SessionCache sessions;
  for (Token token = 0; token < user_count; ++token) {
    sessions.sign_in(token, "user" + std::to_string(token), 0);
  }

  std::vector<int> served(worker_count);
  std::vector<std::thread> workers;
  workers.reserve(worker_count);
  for (int worker = 0; worker < worker_count; ++worker) {
    workers.emplace_back(
        [&, worker] { served[worker] = serve_requests(sessions, worker, requests_per_worker); });
  }
  int total = 0;
  for (int worker = 0; worker < worker_count; ++worker) {
    workers[worker].join();
    total += served[worker];
  }

  std::printf("served %d requests, expired %zu idle sessions\n", total,
              sessions.expire_unused_since(opening_time));
}
