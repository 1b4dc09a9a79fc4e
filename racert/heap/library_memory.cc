// Which memory a prebuilt library has to itself.
//
// It shares the program's variables, the stack frames above its own, and heap blocks that the
// program has allocated. It also shares any other memory that has a history, since only the program
// can have begun that. Checking the rest would be slow, and would find races that are not the
// user's to fix.
#include "racert/heap.h"
#include "racert/heap/lifetimes.h"
#include "racert/layout/blocks.h"
#include "racert/libraries/crossing.h"
#include "racert/memory.h"
#include "racert/shadow/pieces.h"
#include "racert/sites/images.h"
#include "racert/synchronization.h"

namespace heddle::racert {
namespace {

bool is_used(AddressRange range) {
  return is_program_memory(range) && !all_pieces(range.begin, range.end(), [](const Piece& piece) {
           return !has_history(piece);
         });
}

// The library has found that it holds the last reference.
void acquire_count_of(Address address) {
  const std::optional<Block> block = block_at(address);
  if (block && library_sharing(address) != LibraryId::none) acquire(block->address());
}

// A library's destructors, for example, are called by libc, and so run without having been entered.
template <class Access>
void access_for_library(AddressRange range, Origin origin, Access access) {
  if (!is_initialized() || !is_shared_with_program(range)) return;
  const bool was_entered = running_library() != LibraryId::none;
  if (!was_entered) enter_library(unmodelled_library_at(origin.caller));
  access(range, origin);
  if (!was_entered && running_library() != LibraryId::none) leave_library();
}

}  // namespace

bool is_shared_with_program(AddressRange range) {
  if (const std::optional<Block> block = block_at(range.begin)) {
    const BlockInfo info = block->info();
    return !info.is_private || (info.state == BlockInfo::State::live && is_used(range));
  }
  // The stack pointer of a thread's first frame is zero.
  const Address innermost_frame{__heddle_thread.top->stack_pointer};
  const Task* const task = this_thread->task;
  if (task != nullptr && task->stack.contains(range.begin)) {
    return innermost_frame != Address{} && range.begin >= innermost_frame;
  }
  return is_in_instrumented_image(range.begin) || is_used(range);
}

void read_for_library(AddressRange range, Origin origin) {
  access_for_library(range, origin, read);
}

void write_for_library(AddressRange range, Origin origin) {
  access_for_library(range, origin, [](AddressRange shared, Origin from) {
    acquire_count_of(shared.begin);
    write(shared, from);
  });
}

void write_for_cxx_library(AddressRange range, Origin origin) {
  const bool is_programs = running_library() == LibraryId::none && !block_at(range.begin);
  is_programs ? write(range, origin) : write_for_library(range, origin);
}

// Even a quiet function may have dropped the last reference to the block.
void before_library_frees(const void* block, Pc code) {
  if (all_library_groups == 0 || !is_used(range_of(block, heap_block_size(block)))) return;
  acquire_count_of(address_of(block));
  if (running_library() != LibraryId::none) return;
  const LibraryId library = library_around(code);
  if (library == LibraryId::none) return;
  if (const Entry entry; entry) note_exit(entry.thread(), groups_of(library));
}

}  // namespace heddle::racert
