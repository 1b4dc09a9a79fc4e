// Moving elements while a race engine watches. All of it needs the channel's lock.
//
// Every element passes through a slot, so that the sender's task moves it in and the receiver's
// moves it out, whichever of the two is running. A null task stands for the running one.
#pragma once

#include "runtime/events/observers.h"
#include "runtime/goroutines/sync/channel.h"

namespace heddle::goroutines {

void put_observed(detail::Channel& channel, std::size_t index, void* value, events::Task* sender);
void take_observed(detail::Channel& channel, std::size_t index, void* storage,
                   events::Task* receiver);
void hand_over_observed(detail::Channel& channel, void* value, events::Task* sender, void* storage,
                        events::Task* receiver);

}  // namespace heddle::goroutines
