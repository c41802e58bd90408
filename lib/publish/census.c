#include "publish/census.h"

#include "publish/slice.h"

static void scan_slice(evutil_socket_t fd, short what, void *context)
{
    (void)fd, (void)what;
    struct census *census = context;
    struct catalog *catalog = census->journal->catalog;
    for (struct slice slice = slice_start(); slice_lasts(&slice);) {
        struct object *object = catalog_walk_next(catalog, &census->walk);
        if (!object) {
            memcpy(census->counts, census->partial, sizeof(census->counts));
            census->version = census->partial_version;
            return;
        }
        census->partial[catalog_unpaired(catalog, object, NULL)]++;
    }
    timer_start(census->next_slice, 0);
}

void census_init(struct census *census, struct event_base *base, struct journal *journal)
{
    *census = (struct census){.journal = journal};
    census->next_slice = evtimer_new(base, scan_slice, census);
}

void census_free(struct census *census)
{
    event_free(census->next_slice);
}

uint64_t census_wanted(const struct census *census)
{
    /* A node lends its router ids to the halves of that router. */
    return journal_version(census->journal, HALF_KINDS | 1u << KIND_NODE | 1u << KIND_EDGE);
}

bool census_reaches(struct census *census, uint64_t version)
{
    if (census->version >= version)
        return true;
    if (!evtimer_pending(census->next_slice, NULL)) {
        memset(census->partial, 0, sizeof(census->partial));
        census->partial_version = census_wanted(census);
        census->walk = catalog_walk_start(census->journal->catalog, HALF_KINDS);
        timer_start(census->next_slice, 0);
    }
    return false;
}
