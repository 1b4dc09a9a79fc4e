// The whole goroutine library. <heddle/pprof.h>, <heddle/trace.h> and <heddle/gtest.h> must be
// included separately.
//
// Everything here may be called from a goroutine or from an ordinary thread, but not from a signal
// handler. Where a comment says that a call blocks, a goroutine gives up its thread to other
// goroutines, and may continue on a different one. An ordinary thread sleeps.
//
// "A happens before B" means that what the caller wrote before A is visible after B, and that a
// -race build reports no race between the two. A call orders nothing unless its comment says so.
#pragma once

#include <heddle/chan.h>
#include <heddle/clock.h>
#include <heddle/cond.h>
#include <heddle/context.h>
#include <heddle/go.h>
#include <heddle/goroutine_local.h>
#include <heddle/mutex.h>
#include <heddle/net.h>
#include <heddle/once.h>
#include <heddle/panic.h>
#include <heddle/scheduler.h>
#include <heddle/select.h>
#include <heddle/semaphore.h>
#include <heddle/task_group.h>
#include <heddle/timer.h>
#include <heddle/wait_group.h>
