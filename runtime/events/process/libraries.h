// Prebuilt libraries, in a race build. racert/libraries.h describes each of these.
#pragma once

#include "racert/abi.h"
#include "racert/libraries.h"
#include "runtime/events/observers.h"

namespace heddle::runtime::events {

using racert::CodeKind;
using racert::GroupSet;
using racert::LibraryId;
using racert::most_library_groups;

using abi::family_of;
using abi::hash_of_family;
using abi::hash_of_symbol;

// Call these only if checks_races().
using racert::add_library_code;
using racert::add_library_symbol;
using racert::add_opaque_library;
using racert::add_to_groups;
using racert::before_library_frees;
using racert::begin_loading_libraries;
using racert::end_loading_libraries;
using racert::enter_library;
using racert::exchange_clock_of_returns;
using racert::exchange_running_library;
using racert::is_shared_with_program;
using racert::leave_library;
using racert::library_with_symbol;
using racert::note_implicit_sharing;
using racert::opaque_library_at;
using racert::read_for_library;
using racert::running_library;
using racert::write_for_cxx_library;
using racert::write_for_library;

}  // namespace heddle::runtime::events
