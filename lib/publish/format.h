/* A format for the stitched graph. To add one, write a file like format_dot.c and list it. */
#pragma once

#include "publish/graph.h"

/* The calls come in this order. An arc comes only if both of its vertices have. */
struct graph_format {
    const char *name;
    const char *content_type;
    const char *head;
    void (*write_vertex)(struct buf *out, const struct graph *graph, const struct vertex *vertex,
                         bool is_first);
    void (*write_arc)(struct buf *out, const struct graph *graph, const struct arc *arc,
                      bool is_first);
    const char *tail;
    const char *empty_tail; /* stands in for `tail` when there was no vertex, if not NULL */
};

extern const struct graph_format format_ietf, format_dot, format_graphml;

/* What the formats call the advertised metrics; the same as an object's `attrs` do. */
static inline const char *format_metric_name(enum graph_metric metric)
{
    return metric == GRAPH_IGP ? "igp_metric" : metric == GRAPH_TE ? "te_metric" : "delay_us";
}

static inline const char *format_arc_kind(const struct arc *arc)
{
    return object_kind_name(arc->origin == ARC_LINK ? KIND_LINK : KIND_EDGE);
}

/* These two write an id in double quotes, which suits every format. */
static inline void format_put_vertex_id(struct buf *out, const struct vertex *vertex)
{
    buf_putc(out, '"');
    buf_put_hex(out, &vertex->id, sizeof(vertex->id));
    buf_putc(out, '"');
}

static inline void format_put_arc_id(struct buf *out, const struct arc *arc)
{
    static const char *const endings[] = {"\"", "-ab\"", "-ba\""};
    buf_putc(out, '"');
    buf_put_hex(out, &arc->id, sizeof(arc->id));
    buf_puts(out, endings[arc->origin]);
}
