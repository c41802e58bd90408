/*
 * A hash table from 32-bit hashes to arena blocks; the caller compares the keys.
 *
 * It is extendible hashing. The hash's top bits choose a segment and its low bits a slot, from
 * which probing is linear. So a lookup is one cache miss, whose address is known early enough to
 * prefetch, and the table grows by splitting one segment: never a pause, whatever its size.
 *
 * Any thread may probe without a lock. While entries move, such a probe can miss one that is
 * there, so a miss counts only when repeated under index_lock(). Changing a table needs that lock
 * too, unless the caller excludes other threads in some other way.
 */
#pragma once

#include "base/prefetch.h"
#include "base/spinlock.h"
#include "topo/arena.h"

#define INDEX_SLOTS 2048
/* Two bits that choose neither slot nor segment: hashes that differ only there lie side by side. */
#define INDEX_SPARE_BIT(number) ((uint32_t)INDEX_SLOTS << (number))

/* Kept apart from its slots, so that all the heads of a table share a few pages. */
struct index_segment {
    struct spinlock lock;
    uint8_t depth; /* how many top bits its hashes share */
    uint16_t count;
    _Atomic uint64_t *slots; /* hash << 32 | ref, or zero */
};

struct index_directory {
    struct index_directory
        *outgrown; /* kept for late readers: all together are smaller than this */
    unsigned depth;
    _Atomic(struct index_segment *) segments[];
};

struct index {
    _Atomic(struct index_directory *) directory;
    struct spinlock directory_lock;
};

struct index_probe {
    struct index_segment *segment;
    uint32_t hash;
    uint32_t next_slot;
};

void index_init(struct index *index, struct heap *heap);
/* The segments go with the arena. */
void index_fini(struct index *index);

static inline struct index_probe index_probe(const struct index *index, uint32_t hash)
{
    /* Acquire, twice: a directory and a segment are filled before they are published. */
    struct index_directory *directory =
        atomic_load_explicit(&index->directory, memory_order_acquire);
    size_t at = (uint64_t)hash << directory->depth >> 32;
    return (struct index_probe){
        atomic_load_explicit(&directory->segments[at], memory_order_acquire), hash, hash};
}

/* Where a probe starts. */
static inline const void *index_home(const struct index *index, uint32_t hash)
{
    return &index_probe(index, hash).segment->slots[hash % INDEX_SLOTS];
}

/* For a loop that does little else: see base/prefetch.h. */
static inline void index_prefetch(const struct index *index, uint32_t hash)
{
    const char *home = index_home(index, hash);
    __builtin_prefetch(home);
    __builtin_prefetch(home + 4 * sizeof(uint64_t));
}

/* The next block with the probe's hash but for the spare bits `ignored`, or NULL. */
static inline void *index_next_like(struct index_probe *probe, uint32_t ignored)
{
    for (;;) {
        /* Acquire: a block is filled before it is entered. */
        uint64_t slot = atomic_load_explicit(
            &probe->segment->slots[probe->next_slot++ % INDEX_SLOTS], memory_order_acquire);
        if (!slot)
            return NULL;
        if ((slot >> 32 | ignored) == (probe->hash | ignored))
            return ref_follow(probe->segment, (ref)slot);
    }
}

/* The next block with the probe's hash, or NULL, which ends the probe. */
static inline void *index_next(struct index_probe *probe)
{
    return index_next_like(probe, 0);
}

/* Starts a probe that cannot miss. Adds one to `*waits` if another thread held the segment. */
struct index_probe index_lock(struct index *index, uint32_t hash, uint64_t *waits);

static inline void index_unlock(const struct index_probe *probe)
{
    spinlock_release(&probe->segment->lock);
}

void index_split(struct index *index, struct heap *heap, const struct index_probe *probe);

/* Enters a block in the slot where the probe stands: in place of its last find, if it has one. */
static inline void index_replace(const struct index_probe *probe, const void *block)
{
    atomic_store_explicit(&probe->segment->slots[(probe->next_slot - 1) % INDEX_SLOTS],
                          (uint64_t)probe->hash << 32 | ref_of(block), memory_order_release);
}

/* Enters a block where a probe has just ended. */
static inline void index_append(struct index *index, struct heap *heap,
                                const struct index_probe *probe, const void *block)
{
    index_replace(probe, block);
    if (UNLIKELY(++probe->segment->count > INDEX_SLOTS * 5 / 8))
        index_split(index, heap, probe);
}

static inline void index_insert(struct index *index, struct heap *heap, uint32_t hash,
                                const void *block)
{
    struct index_probe probe = index_probe(index, hash);
    while (index_next(&probe))
        continue;
    index_append(index, heap, &probe, block);
}

/* Removes the probe's last find. */
void index_erase(const struct index_probe *probe);
/* Removes a block that is in the table, given a fresh probe. */
void index_remove(struct index_probe *probe, const void *block);
