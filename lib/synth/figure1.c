/*
 * Figure 1 of draft-ietf-idr-bgpls-inter-as-topology-ext, with its metrics:
 *
 *       AS 65001, IS-IS               AS 65002, OSPF
 *     S1 -10- S2 -10- SB1 --10-- TB2 -10- T1 -10- T2
 *     |20              |50       |50              |10
 *     S4 -20- S3 -20- SB3 --20-- TB4 -20- T3 -20- T4
 *
 * From S1 to T4 the upper path costs 60. Without SB1-TB2, the lower one is the best, at 120.
 */
#include "synth/model.h"

#define ROUTERS 6

/* A router's place here is the last number of its id, less one. */
static const char *const names[2][ROUTERS] = {
    {"SB1", "S2", "SB3", "S1", "S3", "S4"},
    {"T1", "TB2", "T2", "TB4", "T3", "T4"},
};

/* clang-format off */
enum { SB1, S2, SB3, S1, S3, S4 };
enum { T1, TB2, T2, TB4, T3, T4 };
/* clang-format on */

struct wire {
    uint8_t from;
    uint8_t to;
    uint8_t metric;
};

static const struct wire wires[2][ROUTERS] = {
    {{S1, S2, 10}, {S2, SB1, 10}, {S1, S4, 20}, {S4, S3, 20}, {S3, SB3, 20}, {SB1, SB3, 50}},
    {{TB2, T1, 10}, {T1, T2, 10}, {T2, T4, 10}, {TB4, T3, 20}, {T3, T4, 20}, {TB2, TB4, 50}},
};
static const struct wire border_wires[] = {{SB1, TB2, 10}, {SB3, TB4, 20}};

static struct synth_counts interior(const struct synth_network *network, uint32_t feed)
{
    (void)network;
    uint64_t links = 2 * ARRAY_LEN(wires[feed]);
    return (struct synth_counts){.nodes = ROUTERS, .links = links, .prefixes = ROUTERS + links};
}

/* 10.1.0.0 or 10.2.0.0. */
static uint32_t address_block(uint32_t feed)
{
    return 0x0a000000 | (feed + 1) << 16;
}

static struct synth_router router(const struct synth_network *network, uint32_t feed, uint32_t n)
{
    (void)network;
    return (struct synth_router){feed, n, address_block(feed) + n + 1,
                                 feed ? BGPLS_OSPFV2 : BGPLS_ISIS_L2};
}

static void put_name(const struct synth_network *network, const struct synth_router *named,
                     struct buf *out)
{
    (void)network;
    buf_puts(out, names[named->feed][named->number]);
}

static struct synth_link link_along(const struct wire *wire, uint32_t from_feed, uint32_t to_feed)
{
    return (struct synth_link){
        .from = router(NULL, from_feed, wire->from),
        .to = router(NULL, to_feed, wire->to),
        .metric = wire->metric,
        .delay_us = wire->metric * 100,
        .gigabits = 100,
    };
}

static struct synth_link interior_link(const struct synth_network *network, uint32_t feed,
                                       uint32_t n)
{
    (void)network;
    struct synth_link link = link_along(&wires[feed][n / 2], feed, feed);
    link.address = address_block(feed) + 256 + (n & ~1u);
    return n % 2 ? synth_link_reversed(link) : link;
}

static struct synth_link inter_as_link(const struct synth_network *network, uint64_t n)
{
    (void)network;
    struct synth_link link = link_along(&border_wires[n], 0, 1);
    link.address = 0xc0000200 + 2 * (uint32_t)n; /* 192.0.2.0 */
    link.local_id = 7;
    link.remote_id = 9;
    return link;
}

struct synth_network *synth_figure1(enum synth_encoding encoding)
{
    static const struct synth_model model = {interior, router, put_name, interior_link,
                                             inter_as_link};
    struct synth_network *network = xcalloc(1, sizeof(*network));
    network->model = &model;
    network->options = (struct synth_options){
        .ases = 2, .inter_as_links = ARRAY_LEN(border_wires), .encoding = encoding};
    return network;
}
