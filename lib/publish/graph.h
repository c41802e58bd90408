/*
 * The stitched graph: routers and LANs, joined by two-way links and by edges.
 *
 * It is a compact copy, built in slices when someone asks and kept until a node, a link or an edge
 * changes. Once built it never changes, so a path search or an export may take its time.
 */
#pragma once

#include "publish/journal.h"
#include "publish/multimap.h"
#include "publish/slice.h"

#define GRAPH_NONE UINT32_MAX

enum graph_metric {
    GRAPH_IGP,
    GRAPH_TE,
    GRAPH_DELAY,
    GRAPH_HOPS, /* is not advertised, so it comes last */
};

/* A pseudonode's number is unique only within its level or area. Has no padding. */
struct vertex_key {
    struct bgpls_router router;
    uint32_t lan_protocol;
    uint32_t lan_area;
};

struct graph_text {
    size_t at;
    size_t len;
};

struct vertex {
    struct vertex_key key;
    struct object_id id; /* the least of its nodes' ids; without a node, derived from the key */
    struct graph_text name;
    uint32_t tags;
    uint32_t first_arc;    /* of those that leave it and are usable */
    struct addr router_id; /* the least */
    bool has_node;
    bool is_overloaded;
};

enum arc_origin {
    ARC_LINK,
    ARC_EDGE_FROM_A,
    ARC_EDGE_FROM_B,
};

struct arc {
    struct object_id id;
    uint32_t from, to;
    uint32_t next;                /* among the usable arcs that leave `from` */
    uint32_t metrics[GRAPH_HOPS]; /* as advertised, or GRAPH_NONE */
    uint8_t origin;
    bool is_usable;
};

struct graph_alias {
    struct graph_text key;
    uint32_t vertex;
};

struct graph {
    unsigned references;
    VEC(struct vertex) vertices;
    VEC(struct arc) arcs;
    VEC(struct graph_alias) aliases; /* all that a vertex goes by */
    struct multimap alias_index;
    struct buf text;
};

struct graph_cache {
    struct journal *journal;
    struct graph *latest;
    uint64_t latest_version; /* of `latest`, or of the graph being built */
    struct graph_builder *builder;
    uint64_t builds;
};

/* What to ask graph_cache_get() for, to see every change so far. */
uint64_t graph_cache_version(const struct graph_cache *cache);
/*
 * A graph at least as new as `version`, for the caller to release; or NULL, after a slice of
 * building. All who are waiting work on the same build.
 */
struct graph *graph_cache_get(struct graph_cache *cache, uint64_t version, struct slice *slice);
void graph_cache_free(struct graph_cache *cache);
/* Takes NULL too. */
void graph_release(struct graph *graph);

/* A vertex that only one-way links mention is no part of the graph. */
static inline bool vertex_is_present(const struct vertex *vertex)
{
    return vertex->has_node || vertex->first_arc != GRAPH_NONE;
}

static inline struct cursor graph_text(const struct graph *graph, struct graph_text text)
{
    return cursor_of(text.len ? graph->text.data + text.at : "", text.len);
}

/* Puts up to `max` vertices that `text` may mean into `found`, and returns how many. */
size_t graph_find(const struct graph *graph, const char *text, uint32_t *found, size_t max);
