/* A chained hash table of one worker's neighbors. It is not on the path of an UPDATE. */
#include "base/hash.h"
#include "ingest/internal.h"

#define FIRST_BUCKET_COUNT 64

static struct neighbor **bucket_of(const struct directory *directory, const struct addr *address)
{
    uint64_t hash = hash_octets(address, sizeof(*address));
    return &directory->buckets[hash & (directory->bucket_count - 1)];
}

static void chain(struct directory *directory, struct neighbor *neighbor)
{
    struct neighbor **bucket = bucket_of(directory, &neighbor->status.address);
    neighbor->next_in_bucket = *bucket;
    *bucket = neighbor;
}

static void grow(struct directory *directory)
{
    free(directory->buckets);
    directory->bucket_count = MAX(2 * directory->bucket_count, FIRST_BUCKET_COUNT);
    directory->buckets = xcalloc(directory->bucket_count, sizeof(*directory->buckets));
    DIRECTORY_EACH(neighbor, directory)
        chain(directory, neighbor);
}

struct neighbor *directory_find(const struct directory *directory, const struct addr *address)
{
    struct neighbor *neighbor = directory->count ? *bucket_of(directory, address) : NULL;
    while (neighbor && !addr_equal(&neighbor->status.address, address))
        neighbor = neighbor->next_in_bucket;
    return neighbor;
}

struct neighbor *directory_add(struct directory *directory, const struct addr *address)
{
    if (directory->count == directory->bucket_count)
        grow(directory);
    struct neighbor *neighbor = directory->vacant;
    if (neighbor) {
        directory->vacant = neighbor->next_in_bucket;
    } else {
        neighbor = xcalloc(1, sizeof(*neighbor));
        neighbor->next_slot = directory_first_slot(directory);
        atomic_store_explicit(&directory->slots, neighbor, memory_order_release);
    }
    neighbor->status.address = *address;
    chain(directory, neighbor);
    directory->count++;
    return neighbor;
}

void directory_remove(struct directory *directory, struct neighbor *neighbor)
{
    struct neighbor **link = bucket_of(directory, &neighbor->status.address);
    while (*link != neighbor)
        link = &(*link)->next_in_bucket;
    *link = neighbor->next_in_bucket;
    directory->count--;

    spinlock_acquire(&neighbor->shown_lock);
    neighbor->shown.address.family = ADDR_NONE;
    spinlock_release(&neighbor->shown_lock);
    memset(neighbor, 0, offsetof(struct neighbor, next_slot));
    neighbor->next_in_bucket = directory->vacant;
    directory->vacant = neighbor;
}

void directory_free(struct directory *directory)
{
    for (struct neighbor *slot = directory_first_slot(directory), *next; slot; slot = next) {
        next = slot->next_slot;
        free(slot);
    }
    free(directory->buckets);
}
