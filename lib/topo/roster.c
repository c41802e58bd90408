#include "topo/roster.h"

/* Enough for a half with its first ids. */
#define OWNER_SIZE 320

void rosters_warm(struct roster_warmer *warmer)
{
    struct seat *firsts[ARRAY_LEN(warmer->lists)];
    size_t found = 0;
    for (size_t i = 0; i < warmer->count; i++)
        index_prefetch(&warmer->lists[i].roster->index, warmer->lists[i].hash);
    for (size_t i = 0; i < warmer->count; i++) {
        firsts[found] = roster_first(warmer->lists[i].roster, warmer->lists[i].hash);
        found += firsts[found] != NULL;
    }
    for (size_t i = 0; i < found; i++)
        __builtin_prefetch(firsts[i]);
    for (size_t i = 0; i < found; i++) {
        __builtin_prefetch(seat_next(firsts[i]));
        if (!i || firsts[i]->owner != firsts[i - 1]->owner)
            prefetch_range(seat_owner(firsts[i]), OWNER_SIZE);
    }
    warmer->count = 0;
}
