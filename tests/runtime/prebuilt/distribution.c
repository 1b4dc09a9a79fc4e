// Libraries as the distribution has built them.
#include <openssl/bio.h>
#include <sqlite3.h>
#include <zlib.h>
#include <zmq.h>

#include "tests/programs/cases.h"

static void write_between_checksums(void) {
  adler32(1, NULL, 0);
  write_shared_data();
  adler32(1, NULL, 0);
}
CASE(race_around_zlib) { run_in_turn(write_between_checksums, write_between_checksums); }

// ---- SQLite.

static void write_between_comparisons(void) {
  REQUIRE(sqlite3_stricmp("a", "A") == 0);
  write_shared_data();
  REQUIRE(sqlite3_stricmp("a", "A") == 0);
}
CASE(race_around_sqlite) { run_in_turn(write_between_comparisons, write_between_comparisons); }

static sqlite3* database;
static int count_row(void* unused, int columns, char** values, char** names) {
  (void)unused, (void)columns, (void)values, (void)names;
  write_shared_data();
  return 0;
}
static void query(void) { REQUIRE(sqlite3_exec(database, "select 1", count_row, NULL, NULL) == 0); }
CASE(norace_callbacks_of_one_connection) {
  const int flags = SQLITE_OPEN_READWRITE | SQLITE_OPEN_FULLMUTEX;
  REQUIRE(sqlite3_open_v2(":memory:", &database, flags, NULL) == SQLITE_OK);
  run_in_turn(query, query);
  REQUIRE(shared_data == 2 && sqlite3_close(database) == SQLITE_OK);
}
// CHECK-NOT: {{.}}

// ---- OpenSSL.

static BIO* sources[2];
static char reply[8];
static void read_first(void) { REQUIRE(BIO_read(sources[0], reply, 5) == 5); }
static void read_second(void) { REQUIRE(BIO_read(sources[1], reply, 5) == 5); }
CASE(race_when_openssl_fills_one_buffer_twice) {
  for (int i = 0; i < 2; i++) sources[i] = BIO_new_mem_buf("hello", 5);
  run_in_turn(read_first, read_second);
}

static BIO* shared_source;
static long on_operation(BIO* source, int operation, const char* data, size_t size, int number,
                         long argument, int result, size_t* processed) {
  (void)source, (void)data, (void)size, (void)number, (void)argument, (void)processed;
  if (operation == BIO_CB_FREE) write_shared_data();
  return result;
}
static void write_and_free(void) { write_shared_data(), BIO_free(shared_source); }
static void free_and_write(void) { BIO_free(shared_source), write_shared_data(); }
static void just_free(void) { BIO_free(shared_source); }
static void share_source(void) {
  shared_source = BIO_new_mem_buf("hello", 5);
  BIO_set_callback_ex(shared_source, on_operation);
  BIO_up_ref(shared_source);
}
CASE(norace_last_reference_in_openssl) { share_source(), run_in_turn(write_and_free, just_free); }
CASE(race_after_a_reference_in_openssl) { share_source(), run_in_turn(free_and_write, just_free); }

// ---- ZeroMQ has no model.

static void* sender;
static void* receiver;
static void send_signal(void) { REQUIRE(zmq_send(sender, "", 0, 0) == 0); }
static void receive_and_write(void) {
  REQUIRE(zmq_recv(receiver, NULL, 0, 0) == 0), write_shared_data();
}
static void connect_pair(void) {
  void* context = zmq_ctx_new();
  sender = zmq_socket(context, ZMQ_PAIR);
  receiver = zmq_socket(context, ZMQ_PAIR);
  REQUIRE(zmq_bind(receiver, "inproc://pair") == 0 && zmq_connect(sender, "inproc://pair") == 0);
}

static void write_and_send(void) { write_shared_data(), send_signal(); }
CASE(unconfirmed_message) { connect_pair(), run_in_turn(write_and_send, receive_and_write); }
// CHECK: unconfirmed race around libzmq.so

static void send_and_write(void) { send_signal(), write_shared_data(); }
CASE(race_after_a_message) { connect_pair(), run_in_turn(send_and_write, receive_and_write); }
