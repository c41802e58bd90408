/*
 * The rules of docs/pairing.md, followed naively and from scratch. It works on descriptions, not on
 * octets, and shares no code with the library.
 */
#pragma once

#include <jansson.h>

#include "octets.h"

#define REFERENCE_MAX 96

struct held {
    struct spec spec;
    const char *id;
};

/*
 * Adds a member to `edges` for each edge, named by its sorted halves or prefixes and holding its
 * `matched_by`, and one to `reasons` for each unpaired half.
 */
void reference_pair(const struct held *held, size_t count, json_t *edges, json_t *reasons);

/* The name of such a member. Sorts `ids`. */
const char *reference_edge_name(struct buf *name, const char **ids, size_t count);
