// Work that is nearly all in prebuilt libraries, on two threads.
//
// usage: calls [WORKLOAD]      without an argument, lists the workloads
#include <openssl/evp.h>
#include <sqlite3.h>
#include <zlib.h>
#include <zmq.h>

#include <array>
#include <cstdio>
#include <cstdlib>
#include <string>
#include <thread>

namespace {

void require(bool holds) {
  if (!holds) std::abort();
}

void compress_text(int /*worker*/) {
  std::string text;
  for (int number = 0; text.size() < 4000; number++) text += std::to_string(number * number);
  std::array<Bytef, 5000> packed{};
  for (int round = 0; round < 4000; round++) {
    uLongf size = packed.size();
    require(compress(packed.data(), &size, reinterpret_cast<Bytef*>(text.data()), text.size()) ==
            0);
  }
}

void hash_messages(int /*worker*/) {
  std::array<unsigned char, 256> message{};
  EVP_MD* sha256 = EVP_MD_fetch(nullptr, "SHA256", nullptr);
  for (int round = 0; round < 400'000; round++) {
    require(EVP_Digest(message.data(), message.size(), message.data(), nullptr, sha256, nullptr) !=
            0);
  }
  EVP_MD_free(sha256);
}

void insert_rows(int /*worker*/) {
  sqlite3* database = nullptr;
  sqlite3_stmt* insert = nullptr;
  require(sqlite3_open(":memory:", &database) == SQLITE_OK);
  sqlite3_exec(database, "create table t (k text primary key, v); begin", nullptr, nullptr,
               nullptr);
  sqlite3_prepare_v2(database, "insert into t values (?, 1)", -1, &insert, nullptr);
  for (long round = 0; round < 100'000; round++) {
    const std::string key = std::to_string(round * 7919 % 100'003);
    sqlite3_bind_text(insert, 1, key.c_str(), -1, SQLITE_TRANSIENT);
    require(sqlite3_step(insert) == SQLITE_DONE);
    sqlite3_reset(insert);
  }
  sqlite3_finalize(insert);
  sqlite3_close(database);
}

void* const context = zmq_ctx_new();

void pass_messages(int worker, void* socket, long count) {
  std::array<char, 100> message{};
  for (long round = 0; round < count; round++) {
    require((worker == 0 ? zmq_send(socket, message.data(), message.size(), 0)
                         : zmq_recv(socket, message.data(), message.size(), 0)) > 0);
  }
}

void stream(int worker, const char* address, long count) {
  void* socket = zmq_socket(context, ZMQ_PAIR);
  require((worker == 0 ? zmq_connect(socket, address) : zmq_bind(socket, address)) == 0);
  pass_messages(worker, socket, count);
  pass_messages(1 - worker, socket, 1);
  zmq_close(socket);
}

// The worst case: each call does next to nothing.
void read_sizes(int /*worker*/) {
  zmq_msg_t message;
  zmq_msg_init_size(&message, 1);
  std::size_t total = 0;
  for (int round = 0; round < 10'000'000; round++) total += zmq_msg_size(&message);
  require(total == 10'000'000);
}

struct Workload {
  const char* name;
  void (*run)(int worker);
};

constexpr auto workloads = std::to_array<Workload>({
    {"zlib, which has no atomics", compress_text},
    {"OpenSSL, modelled", hash_messages},
    {"SQLite, modelled", insert_rows},
    {"ZeroMQ over a Unix socket",
     [](int worker) { stream(worker, "ipc://@heddle-calls", 500'000); }},
    {"ZeroMQ in memory", [](int worker) { stream(worker, "inproc://calls", 1'000'000); }},
    {"ZeroMQ, a function that only returns a field", read_sizes},
});

}  // namespace

int main(int argc, char** argv) {
  if (argc != 2) {
    for (const Workload& workload : workloads) std::puts(workload.name);
    return 0;
  }
  const Workload& workload = workloads.at(std::stoul(argv[1]));
  const std::jthread first(workload.run, 0);
  const std::jthread second(workload.run, 1);
}
