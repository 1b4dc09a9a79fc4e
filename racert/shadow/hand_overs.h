// Volatile flags through which one task tells another that its work is done. They order nothing,
// but they explain the races on that work. All of this needs a busy thread or a stopped world.
#pragma once

#include "racert/report/race.h"
#include "racert/shadow/record.h"
#include "racert/state/task.h"

namespace heddle::racert {

// Whether a race is that of a volatile read with an earlier volatile write.
bool is_hand_over(Record current, Record previous);

void add_hand_over(Address flag, Stamp written, Stamp read);

// A flag that would order an access with this stamp before `task`, were it atomic.
Flag flag_between(Stamp earlier, const Task& task);

// Stamps have new meanings.
void forget_hand_overs();

}  // namespace heddle::racert
