#include "base/process_barrier.h"

#include <linux/membarrier.h>
#include <sys/mman.h>

#include "base/lock.h"
#include "base/pages.h"
#include "base/system_call.h"

namespace heddle::base {
namespace {

Lock<LockRank::barrier_page> page_lock;
volatile char* page = nullptr;

// Where a sandbox refuses membarrier: taking a right away from a present page interrupts every CPU
// that runs one of our threads.
void interrupt_other_cpus() {
  const Hold hold(page_lock);
  if (page == nullptr) page = static_cast<char*>(map_pages(page_size));
  system_call(SYS_mprotect, page, page_size, PROT_READ | PROT_WRITE);
  *page = 1;
  system_call(SYS_mprotect, page, page_size, PROT_NONE);
}

}  // namespace

void prepare_process_barrier() {
  system_call(SYS_membarrier, MEMBARRIER_CMD_REGISTER_PRIVATE_EXPEDITED, 0);
}

void process_barrier() {
  if (system_call(SYS_membarrier, MEMBARRIER_CMD_PRIVATE_EXPEDITED, 0) != 0) interrupt_other_cpus();
}

}  // namespace heddle::base
