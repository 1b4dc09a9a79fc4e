// Where the hooks in assembly find the engine's fields. layout.cc checks each against the real
// thing.
#pragma once

// abi::ThreadState and abi::Frame
#define STATE_KEY 0
#define STATE_FLIP 8
#define STATE_TOP 16
#define STATE_NEEDS 24
#define FRAME_HASH 8

#define THREAD_ACTIVITY 0
#define THREAD_CHORES 16
#define THREAD_TASK 8
#define THREAD_RECENT_MARKS 64
#define THREAD_RECENT_SITES 16448
#define BUSY 2
#define RECENT_MARKS_COUNT 1024
#define RECENT_SITES_COUNT 8192

#define TASK_CLOCK_STAMPS 0
#define TASK_CLOCK_SIZE 8
#define TASK_STAMP 32
#define TASK_LAST_RECORDED 40
#define TASK_SLOT 48
#define TASK_HOOK_SALT 56

#define MARKS_SLOT 512

#define LONGEST_TESTED_RANGE 96

// A word
#define STAMP_SHIFT 8
#define STAMP_BITS 27
#define STAMP_BITS_IN_BLOCK 5
#define WRITTEN_SHIFT 35
#define FLAG_SHIFT 43
#define SITE_SHIFT 44
#define SHARED_CODE 1
#define BIRTH_CODE 0x41
#define STAND_IN_CODE 0x42
#define LOCKED (-1)

// The keys of sites
#define CALLER_MULTIPLIER 0x27d4eb2f
#define KIND_MULTIPLIER 0x12345671
#define MIXED_MULTIPLIER 0x9e3779b97f4a7c15
#define MIXED_ROTATION 40
