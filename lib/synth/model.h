/*
 * What a made-up network is, private to this library. A model answers "what is router n, link n or
 * half-link n of this feed?", and stream.c turns the answers into UPDATEs. Prefixes follow from
 * those: a loopback for each router, then a subnet for each link.
 */
#pragma once

#include "synth/synth.h"

#define SYNTH_FIRST_AS 65001

struct synth_router {
    uint32_t feed;
    uint32_t number;    /* within its feed */
    uint32_t router_id; /* also its loopback */
    uint8_t protocol;
};

/* One direction. The neighbor's address is the other one in the /31. */
struct synth_link {
    struct synth_router from;
    struct synth_router to;
    uint32_t address;
    uint32_t metric;
    uint32_t delay_us;
    uint32_t gigabits;
    uint32_t local_id; /* these two for half-links only */
    uint32_t remote_id;
};

struct synth_model {
    /* Nodes, links and prefixes. There are no more prefixes than nodes and links. */
    struct synth_counts (*interior)(const struct synth_network *network, uint32_t feed);
    struct synth_router (*router)(const struct synth_network *network, uint32_t feed, uint32_t n);
    void (*put_name)(const struct synth_network *network, const struct synth_router *router,
                     struct buf *out);
    struct synth_link (*link)(const struct synth_network *network, uint32_t feed, uint32_t n);
    /* From its near feed to its far one, or the other way. */
    struct synth_link (*inter_as_link)(const struct synth_network *network, uint64_t n);
};

struct synth_network {
    const struct synth_model *model;
    struct synth_options options;
    uint32_t routers_max; /* in any one feed */
};

/* The feeds that have inter-AS links are the first so many, in a ring. */
static inline uint32_t synth_ring_len(const struct synth_network *network)
{
    return network->options.spread == SYNTH_SPREAD_RING ? network->options.ases : 2;
}

static inline uint32_t synth_near_feed(const struct synth_network *network, uint64_t inter_as_link)
{
    return (uint32_t)(inter_as_link % synth_ring_len(network));
}

static inline uint32_t synth_far_feed(const struct synth_network *network, uint64_t inter_as_link)
{
    return synth_near_feed(network, inter_as_link + 1);
}

/* The number of the inter-AS link that is this feed's nth. */
uint64_t synth_nth_inter_as_link(const struct synth_network *network, uint32_t feed, uint64_t n);

struct synth_link synth_link_reversed(struct synth_link link);
