/* What the parts of the graph's construction share. */
#pragma once

#include "publish/graph.h"

/* Only halves of one level or area, and of one topology, can be each other's reverse. */
struct link_scope {
    uint32_t from, to;
    uint32_t area;
    uint16_t topology;
    uint16_t protocol;
};

enum link_name {
    LINK_IPV4,
    LINK_IPV6,
    LINK_ID,
    LINK_NAME_COUNT,
};

/* One direction of a link. A link id is held as if it were an IPv4 address. */
struct half {
    struct link_scope scope;
    struct addr local[LINK_NAME_COUNT], remote[LINK_NAME_COUNT];
    uint8_t matched_in; /* the pass that found its very reverse, plus one */
};

/* Position for position, `halves` describes the first arcs of the graph. */
struct two_way {
    VEC(struct half) halves;
    struct multimap by_name;
    struct multimap unmatched;
    unsigned pass;
    size_t position;
};

void two_way_init(struct two_way *check, size_t links);
void two_way_free(struct two_way *check);
/* A link to or from a LAN is known by its two vertices alone. */
void two_way_add(struct two_way *check, uint32_t from, uint32_t to, bool touches_lan,
                 const struct bgpls_route *route, const struct bgpls_nlri *nlri);
/* Calls graph_use_arc() for each half that has a reverse. True when done. */
bool two_way_run(struct two_way *check, struct graph *graph, struct slice *slice);

struct graph_builder *graph_builder_create(struct catalog *catalog);
/* The graph once it is complete; until then NULL. */
struct graph *graph_builder_run(struct graph_builder *builder, struct slice *slice);
void graph_builder_destroy(struct graph_builder *builder);

void graph_use_arc(struct graph *graph, uint32_t arc);

void graph_add_node_id(struct graph *graph, uint32_t vertex, const struct object_id *id);
struct graph_text graph_add_name(struct graph *graph, uint32_t vertex, struct cursor name);
void graph_add_system_id(struct graph *graph, uint32_t vertex);
void graph_add_router_id(struct graph *graph, uint32_t vertex, const struct addr *id);

/* These two return GRAPH_NONE unless exactly one vertex fits. */
uint32_t graph_find_node(const struct graph *graph, const struct object_id *id);
/* Looks within the AS and the route distinguisher of `router`. */
uint32_t graph_find_router(const struct graph *graph, const struct bgpls_router *router,
                           const struct addr *id);

/* A TLV of four octets, or else 0. */
static inline uint32_t tlv_find_u32(struct cursor run, uint16_t type)
{
    struct cursor value;
    return tlv_find(run, type, &value) && value.len == 4 ? load_be32(value.at) : 0;
}
