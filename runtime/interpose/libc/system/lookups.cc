// Looking up users, groups, hosts and addresses.
#include <arpa/inet.h>
#include <grp.h>
#include <ifaddrs.h>
#include <net/if.h>
#include <netdb.h>
#include <pwd.h>

#include <cstddef>

#include "runtime/interpose/core/call.h"
#include "runtime/interpose/core/interceptor.h"

namespace heddle::runtime {

using std::size_t;

namespace {

// How much of the buffer holds the entry's text is not said, so its first byte stands for it.
template <class Entry>
void after_entry(const Call& call, const Entry* entry, const char* buffer, Entry* const* found) {
  call.write(static_cast<const void*>(found), sizeof(void*));
  if (*found == nullptr) return;
  call.write(entry);
  call.write(buffer, 1);
}

}  // namespace

HEDDLE_INTERCEPT_FILLING(int, getpwnam_r,
                         (const char* name, passwd* entry, char* buffer, size_t room,
                          passwd** found),
                         (name, entry, buffer, room, found), result == 0, call.read_string(name),
                         after_entry(call, entry, buffer, found));
HEDDLE_INTERCEPT_FILLING(int, getpwuid_r,
                         (uid_t user, passwd* entry, char* buffer, size_t room, passwd** found),
                         (user, entry, buffer, room, found), result == 0,
                         after_entry(call, entry, buffer, found));
HEDDLE_INTERCEPT_FILLING(int, getgrnam_r,
                         (const char* name, group* entry, char* buffer, size_t room, group** found),
                         (name, entry, buffer, room, found), result == 0, call.read_string(name),
                         after_entry(call, entry, buffer, found));
HEDDLE_INTERCEPT_FILLING(int, getgrgid_r,
                         (gid_t number, group* entry, char* buffer, size_t room, group** found),
                         (number, entry, buffer, room, found), result == 0,
                         after_entry(call, entry, buffer, found));
HEDDLE_INTERCEPT_FILLING(int, gethostbyname_r,
                         (const char* name, hostent* entry, char* buffer, size_t room,
                          hostent** found, int* error),
                         (name, entry, buffer, room, found, error), result == 0,
                         call.read_string(name), after_entry(call, entry, buffer, found));
HEDDLE_INTERCEPT_FILLING(int, getservbyname_r,
                         (const char* name, const char* protocol, servent* entry, char* buffer,
                          size_t room, servent** found),
                         (name, protocol, entry, buffer, room, found), result == 0,
                         call.read_string(name), after_entry(call, entry, buffer, found));
HEDDLE_INTERCEPT_FILLING(int, getprotobyname_r,
                         (const char* name, protoent* entry, char* buffer, size_t room,
                          protoent** found),
                         (name, entry, buffer, room, found), result == 0, call.read_string(name),
                         after_entry(call, entry, buffer, found));

// Each of these shares one result among all threads.
HEDDLE_INTERCEPT_FILLING(passwd*, getpwnam, (const char* name), (name), true, call.write(result));
HEDDLE_INTERCEPT_FILLING(passwd*, getpwuid, (uid_t user), (user), true, call.write(result));
HEDDLE_INTERCEPT_FILLING(group*, getgrnam, (const char* name), (name), true, call.write(result));
HEDDLE_INTERCEPT_FILLING(group*, getgrgid, (gid_t number), (number), true, call.write(result));
HEDDLE_INTERCEPT_FILLING(hostent*, gethostbyname, (const char* name), (name), true,
                         call.write(result));

HEDDLE_INTERCEPT_FILLING(int, getaddrinfo,
                         (const char* host, const char* service, const addrinfo* hints,
                          addrinfo** list),
                         (host, service, hints, list), result == 0, call.read_string(host),
                         call.read_string(service), call.write(list));
HEDDLE_INTERCEPT_FILLING(int, getnameinfo,
                         (const sockaddr* address, socklen_t size, char* host, socklen_t host_room,
                          char* service, socklen_t service_room, int flags),
                         (address, size, host, host_room, service, service_room, flags),
                         result == 0, call.write_string(host_room > 0 ? host : nullptr),
                         call.write_string(service_room > 0 ? service : nullptr));
HEDDLE_INTERCEPT_FILLING(int, getifaddrs, (ifaddrs * *list), (list), result == 0, call.write(list));
HEDDLE_INTERCEPT_FILLING(char*, if_indextoname, (unsigned index, char* name), (index, name), true,
                         call.write_string(result));
HEDDLE_INTERCEPT_FILLING(int, inet_pton, (int family, const char* text, void* address),
                         (family, text, address), result == 1, call.read_string(text),
                         call.write(address,
                                    family == AF_INET ? sizeof(in_addr) : sizeof(in6_addr)));
HEDDLE_INTERCEPT_FILLING(int, inet_aton, (const char* text, in_addr* address), (text, address),
                         result != 0, call.read_string(text), call.write(address));

}  // namespace heddle::runtime
