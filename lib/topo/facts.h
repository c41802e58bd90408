/* Which NLRI are halves of an inter-AS link, and what each says about its link. */
#pragma once

#include "bgpls/nlri.h"

enum half_source {
    SOURCE_INTER_AS,
    SOURCE_EPE,
    SOURCE_PREFIX,
    SOURCE_COUNT,
    SOURCE_NONE = SOURCE_COUNT,
};

#define BORROWED_LINK_IDS (1u << 2)

/* Arrays hold IPv4, then IPv6. Zero means not given. It has no padding, so it compares whole. */
struct half_facts {
    uint64_t rd;
    uint32_t as;
    uint32_t remote_as;
    uint32_t local_id; /* TLV 258 */
    uint32_t remote_id;
    struct addr interface[2];
    struct addr neighbor[2];
    struct addr remote_router[2];
    bool has_rd;
    uint8_t source : 4;
    uint8_t borrowed : 4; /* what came from the attribute: a bit for each family of `interface` */
};

/* Follows from the NLRI alone, so it never changes for an object. */
enum half_source half_source_of(const struct bgpls_route *route, const struct bgpls_nlri *nlri);

void half_facts_read(const struct bgpls_route *route, const struct bgpls_nlri *nlri,
                     enum half_source source, struct half_facts *facts);

/* Gives `facts` each link address and id that it lacks and `other` has. */
void half_facts_complete(struct half_facts *facts, const struct half_facts *other);

/* TLV 516 of a node descriptor, or no address. */
struct addr descriptor_bgp_id(struct cursor descriptor);
