// The signed-in users of a web service. Every request looks one up, so lookups share the lock.
#pragma once

#include <cstdint>
#include <optional>
#include <shared_mutex>
#include <string>
#include <unordered_map>

using Token = std::uint64_t;
using Seconds = std::uint64_t;

class SessionCache {
 public:
  void sign_in(Token token, std::string user, Seconds now);

  // Returns the user, and keeps the session alive.
  std::optional<std::string> find_user(Token token, Seconds now);

  // Returns how many sessions it ended.
  std::size_t expire_unused_since(Seconds cutoff);

 private:
  struct Session {
    std::string user;
    Seconds last_used = 0;
  };

  static void mark_used(Session& session, Seconds now);

  std::shared_mutex mutex_;
  std::unordered_map<Token, Session> sessions_;
};
