/* The state that the parts of this library share. */
#pragma once

#include <sys/queue.h>

#include "base/clock.h"
#include "base/counter.h"
#include "base/vec.h"
#include "topo/index.h"
#include "topo/object.h"
#include "topo/reclaim.h"
#include "topo/writer.h"

struct topo {
    struct topo_options options;
    struct arena *arena;
    struct topo_writer *writers;
    struct correlator *correlator;
    struct catalog *catalog;
    struct index objects;
    struct index interned;           /* tag names and sets of them */
    _Atomic(struct tagger *) tagger; /* under RCU; NULL without tags */
    _Atomic uint32_t tagger_generation;

    /* The control thread's. */
    CACHE_ALIGNED struct heap heap;
    struct limbo limbo;
};

/* What identifies an object, ready for a lookup. */
struct object_key {
    struct cursor octets;
    uint32_t hash;
    uint32_t stand_in_as;
    uint8_t safi;
};

/* Long work gives way after this, however costly odd input has made its steps. */
#define TURN_BUDGET MILLISECONDS

#define BATCH_SIZE 64

/* An announcement or withdrawal that waits in a batch. */
struct staged {
    struct object_key key;
    struct cursor attrs;
    struct topo_feed *feed;
    struct object *likely; /* the first object with its hash */
    uint32_t path_id;
    bool is_withdrawal;
};

struct batch {
    size_t count;
    size_t used;
    struct staged entries[BATCH_SIZE];
    uint8_t octets[160 << 10]; /* holds the largest NLRI with the largest attribute */
};

/* A first-in, first-out queue of pinned objects. */
struct change_queue {
    VEC(topo_change) all;
    size_t taken;
};

/* Kept in plain words on the hot path, and copied to counters once a turn. */
enum writer_stat {
    STAT_ANNOUNCED,
    STAT_WITHDRAWN,
    STAT_CHANGES,
    STAT_REFUSED,
    STAT_LOCKS,
    STAT_LOCK_WAITS,
    STAT_PAIRING_DEFERRED,
    STAT_NAME_SCANS,
    STAT_COUNT,
};

struct topo_writer {
    struct topo *topo;
    unsigned number;
    uint32_t tagger_generation;
    bool is_asleep;
    bool is_over_limit; /* as of the start of this batch */
    struct heap heap;
    struct limbo limbo;
    struct index far_paths;
    LIST_HEAD(, topo_feed) feeds;
    TAILQ_HEAD(, topo_feed) sweeping;
    struct change_queue backlog; /* for pairing */
    struct change_queue outbox;  /* for the control core */
    uint64_t stats[STAT_COUNT];
    struct batch batch;
    CACHE_ALIGNED struct counter published_stats[STAT_COUNT];
};

static inline size_t change_queue_len(const struct change_queue *queue)
{
    return queue->all.len - queue->taken;
}

static inline void change_queue_push(struct change_queue *queue, const struct object *object)
{
    VEC_PUSH(&queue->all, ref_of(object));
}

void change_queue_drop(struct change_queue *queue, size_t count);

/* Applies the staged announcements and withdrawals. */
void batch_flush(struct topo_writer *writer);

struct catalog *catalog_create(struct topo *topo);
void catalog_destroy(struct catalog *catalog);
