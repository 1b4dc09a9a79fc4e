// Moving elements while a race engine watches. All of it needs the channel's lock.
//
// Every element passes through a slot, so that the sender's task moves it in and the receiver's
// moves it out, whichever of the two is running. A null task stands for the running one.
#pragma once

#include "runtime/goroutines/sync/channel.h"

namespace heddle::goroutines {

void put_observed(detail::Channel& channel, std::size_t index, void* value, RaceTask* sender);
void take_observed(detail::Channel& channel, std::size_t index, void* storage, RaceTask* receiver);
void hand_over_observed(detail::Channel& channel, void* value, RaceTask* sender, void* storage,
                        RaceTask* receiver);

}  // namespace heddle::goroutines
