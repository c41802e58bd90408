/*
 * The topology: every object that the feeds supply, and the edges that follow from them.
 *
 * Each worker changes it through a writer (writer.h). Changes travel as topo_change values to the
 * control core, which sees the result through the catalog (catalog.h). docs/architecture.md has
 * the reasons.
 */
#pragma once

#include "base/error.h"
#include "bgpls/nlri.h"

struct topo;

/* Names a changed object, and keeps it in memory until catalog_apply() has seen it. */
typedef uint32_t topo_change;

struct topo_options {
    unsigned writers;
    size_t memory_limit; /* octets; at most TOPO_MEMORY_MAX */
    /* Prefix lengths that may imply an edge. None set: no inference. */
    bool infer_v4[33];
    bool infer_v6[129];
    struct bgpls_stub_codes stub_codes;
};

#define TOPO_MEMORY_MAX ((size_t)48 << 30)

/* One writer, 16 GiB, and inference from /30, /31, /126 and /127. */
struct topo_options topo_default_options(void);

/* The calling thread becomes the control thread: it alone uses the functions below and the catalog.
 */
struct topo *topo_create(const struct topo_options *options, struct error *error);
/* Every writer has been detached. */
void topo_destroy(struct topo *topo);

struct topo_tag {
    const char *name;
    const char *pattern;
};

/* Compiles the patterns and throws the result away. On failure `*culprit` indexes `tags`. */
bool topo_tags_check(const struct topo_tag *tags, size_t count, size_t *culprit,
                     struct error *error);

/* Replaces the patterns. The writers then go over their objects in the background. */
bool topo_set_tags(struct topo *topo, const struct topo_tag *tags, size_t count,
                   struct error *error);

void topo_write_metrics(const struct topo *topo, struct buf *out);
