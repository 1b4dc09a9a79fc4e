// The service's data: a map in shards, each under a lock of its own.
#pragma once

#include <heddle/mutex.h>

#include <array>
#include <mutex>
#include <optional>
#include <shared_mutex>
#include <string>
#include <unordered_map>

class Store {
 public:
  using Values = std::unordered_map<std::string, std::string>;

  [[nodiscard]] std::optional<std::string> get(const std::string& key) {
    Shard& shard = shard_of(key);
    const std::shared_lock hold(shard.mutex);
    const auto found = shard.values.find(key);
    return found == shard.values.end() ? std::nullopt : std::optional(found->second);
  }

  // Returns whether the key is new.
  bool put(const std::string& key, std::string value) {
    Shard& shard = shard_of(key);
    const std::lock_guard hold(shard.mutex);
    return shard.values.insert_or_assign(key, std::move(value)).second;
  }

  // Returns whether the key was there.
  bool erase(const std::string& key) {
    Shard& shard = shard_of(key);
    const std::lock_guard hold(shard.mutex);
    return shard.values.erase(key) > 0;
  }

  // Calls `save` with the values of each shard that has any. That shard is locked meanwhile.
  void save_shards(void (*save)(const Values& values)) {
    for (Shard& shard : shards_) {
      const std::lock_guard hold(shard.mutex);
      if (!shard.values.empty()) save(shard.values);
    }
  }

 private:
  struct Shard {
    heddle::RWMutex mutex;
    Values values;
  };

  Shard& shard_of(const std::string& key) {
    return shards_[std::hash<std::string>()(key) % shards_.size()];
  }

  std::array<Shard, 64> shards_;
};
