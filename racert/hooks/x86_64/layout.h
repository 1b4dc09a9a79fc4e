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
#define THREAD_TOKENS 8
#define THREAD_CHORES 24
#define THREAD_TASK 16
#define THREAD_FENCES 48
#define THREAD_RECENT_MARKS 128
#define THREAD_RECENT_SITES 16512
#define RECENT_MARKS_COUNT 1024
#define RECENT_SITES_COUNT 8192

#define TASK_CLOCK_STAMPS 0
#define TASK_CLOCK_SIZE 8
#define TASK_STAMP 32
#define TASK_LAST_RECORDED 40
#define TASK_SLOT 48
#define TASK_HOOK_SALT 56

#define ADDRESS_SPACE_TILES 8

#define TILE_OWNER 0
#define TILE_USED 8
#define TILE_HAS_OLDER 16
#define TILE_MARKED 32
#define TILE_OLDER 40
#define TILE_WHOLE_WRITE 48
#define TILE_WHOLE_READ 56

#define MARKS_SLOT 0
#define MARKS_VERSION 4
#define MARKS_TABLE 8
#define MARKS_VERIFIED 16
#define MARKS_LATEST 64
#define TABLE_PLAINLY_READ 0
#define TABLE_ATOMICALLY_WRITTEN 8
#define TABLE_VERSION 16
#define TABLE_FROZEN_IN 20
#define FENCES_BEFORE_FREEZING 16384

#define LONGEST_TESTED_RANGE 96

// A record
#define STAMP_SHIFT 8
#define STAMP_BITS 27
#define STAMP_BITS_IN_BLOCK 5
#define WRITTEN_SHIFT 35
#define CONTENDED_SHIFT 43
#define SITE_SHIFT 44
#define BIRTH_CODE 0x41

// The keys of sites
#define CALLER_MULTIPLIER 0x27d4eb2f
#define KIND_MULTIPLIER 0x12345671
#define MIXED_MULTIPLIER 0x9e3779b97f4a7c15
#define MIXED_ROTATION 40
