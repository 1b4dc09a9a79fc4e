// All of the goroutine runtime. <heddle/pprof.h> and <heddle/trace.h> are apart.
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
