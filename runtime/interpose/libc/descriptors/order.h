// The order that descriptors carry: what is done before a write to a pipe, socket or counter
// happens before what follows the read. Files and terminals carry none, and neither does a
// descriptor's number. Nothing here changes errno, and all of it is usable in a signal handler.
#pragma once

#include <sys/socket.h>

#include <cstdint>

namespace heddle::runtime::descriptor_order {

void start();

// Each of these ignores a negative descriptor, and returns the one that it is given.
int opened(int descriptor);
int opened_counter(int descriptor);  // An eventfd, a timerfd or an epoll instance.
int opened_for_signals(int descriptor);
int duplicated(int original, int copy);

void paired(int first, int second);
void before_connect(const sockaddr* peer, socklen_t size);
void after_connect(int socket, const sockaddr* peer, socklen_t size);
void accepted(int listener, int socket);

// The reader sees the end of the data, so closing counts as sending.
void before_close(int descriptor);
void before_close(unsigned first, unsigned last);

// `peer` is the destination of a datagram.
void before_send(int descriptor, const sockaddr* peer = nullptr, socklen_t size = 0);

// Also after learning that the descriptor is readable.
void after_receive(int descriptor);

// For a receive whose end is not seen. The running task acquires what has been sent so far, and
// later senders also release `clock`, until another takes its place.
void forward_receipts(int descriptor, const void* clock);

// `data` is what epoll gives back for the descriptor.
void before_watch(int epoll, int descriptor, std::uint64_t data);
void after_notice(int epoll, std::uint64_t data);

}  // namespace heddle::runtime::descriptor_order
