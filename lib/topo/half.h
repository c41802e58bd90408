/*
 * A half as pairing knows it. Copies of one end are chained behind their leader, the one whose
 * attributes the edge shows, and the leader stands for the end. A record's facts and ids never
 * change: when the object's do, a new record replaces it.
 */
#pragma once

#include "topo/facts.h"
#include "topo/routers.h"

/* An end with more copies than this, or more than ROUTER_IDS_MAX ids, is never paired. */
#define END_COPIES_MAX 64

/* A half's seats come in three runs, one for each of these rosters. */
enum seat_run {
    SEATS_PORTS,
    SEATS_BETWEEN,
    SEATS_CROSSINGS,
    SEAT_RUNS,
};

struct half {
    struct half *leader; /* NULL while it is in no end */
    struct half *next_copy;
    struct seat *seats;
    uint16_t seats_end[SEAT_RUNS];
    uint8_t id_count;
    bool has_merged_seats; /* they are keyed by the ids of a whole end */
    bool is_stub;          /* a loopback or a VLAN: it leads to no AS */
    bool is_retired;
    bool has_node;

    /* In a leader, the end's state. */
    bool is_touched;
    bool is_oversized;
    uint8_t step;      /* at which it paired, or STEP_NONE */
    uint8_t present;   /* a bit for each step at which other ends see it as free */
    uint8_t suspected; /* a bit for each step at which it waits to be looked at again */
    ref edge;
    struct half *partner;

    ref object;
    ref tags;
    uint32_t attrs_version;
    struct object_id node;
    struct seat router_seats[2];
    struct seat interface_seats[2];
    struct half_facts facts;
    struct addr ids[]; /* of its own router, sorted */
};

static inline struct object *half_object(const struct half *half)
{
    return ref_follow(half, half->object);
}

static inline struct seat *seats_begin(const struct half *half, enum seat_run run)
{
    return half->seats + (run ? half->seats_end[run - 1] : 0);
}

static inline struct seat *seats_end(const struct half *half, enum seat_run run)
{
    return half->seats + half->seats_end[run];
}

/* A half's object, read ahead of the rest of its slice so that its lookups can be prefetched. */
struct half_reading {
    struct object *object;
    struct bgpls_route route;
    struct bgpls_nlri nlri;
    enum half_source source;
    struct router_name router;
};

/* False if the object is no half. */
bool half_read(struct correlator *correlator, struct object *object, struct half_reading *reading);
/* Brings its record in line. Returns the record if that is new: it has yet to be admitted. */
struct half *half_sync(struct correlator *correlator, const struct half_reading *reading);
/* Enters a new record in its lists, and leaves it loose for ends_regroup(). */
void half_admit(struct correlator *correlator, struct half *half);
/* Frees the records that this slice replaced or removed. */
void halves_free_retired(struct correlator *correlator);
