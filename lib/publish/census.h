/*
 * Counts the unpaired halves by reason. A reason depends on other halves, so no running count is
 * possible: it takes a scan, which happens only when someone asks and something has changed.
 */
#pragma once

#include "publish/journal.h"

/* Objects that can be a half. */
#define HALF_KINDS (1u << KIND_HALF_LINK | 1u << KIND_LINK)

struct census {
    struct journal *journal;
    uint64_t counts[UNPAIRED_REASON_COUNT]; /* from the last complete scan */
    uint64_t version;                       /* of the topology, when that scan began */

    struct event *next_slice; /* pending during a scan */
    struct catalog_walk walk;
    uint64_t partial[UNPAIRED_REASON_COUNT];
    uint64_t partial_version;
};

void census_init(struct census *census, struct event_base *base, struct journal *journal);
void census_free(struct census *census);

/* What to ask census_reaches() for, to see every change so far. */
uint64_t census_wanted(const struct census *census);
/* Whether `counts` is as new as that. If not, a scan goes on in the background. */
bool census_reaches(struct census *census, uint64_t version);
