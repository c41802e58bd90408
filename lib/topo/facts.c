#include "topo/facts.h"

#include <assert.h>

static_assert(sizeof(struct half_facts) == 24 + 6 * sizeof(struct addr) + 2, "it has padding");

static uint32_t member_as(struct cursor descriptor)
{
    struct cursor value;
    return tlv_find(descriptor, TLV_MEMBER_AS, &value) && value.len == 4 ? load_be32(value.at) : 0;
}

/*
 * A peer outside a confederation knows only the confederation's number. So member numbers (RFC
 * 9086, section 4.1) count on a link inside one, and where both ends give theirs.
 */
static void read_peering_ases(const struct bgpls_route *route, const struct bgpls_nlri *nlri,
                              uint32_t *local, uint32_t *remote)
{
    *local = bgpls_node_as(route, nlri->local);
    *remote = bgpls_node_as(route, nlri->remote);
    uint32_t local_member = member_as(nlri->local), remote_member = member_as(nlri->remote);
    if (*local == *remote || (local_member && remote_member)) {
        *local = local_member ? local_member : *local;
        *remote = remote_member ? remote_member : *remote;
    }
}

static bool names_remote_router(struct cursor tlvs)
{
    bool has_as = false;
    for (struct tlv tlv; tlv_next(&tlvs, &tlv);) {
        has_as |= tlv.type == TLV_REMOTE_AS;
        if (has_as && (tlv.type == TLV_IPV4_REMOTE_ASBR || tlv.type == TLV_IPV6_REMOTE_ASBR))
            return true;
    }
    return false;
}

enum half_source half_source_of(const struct bgpls_route *route, const struct bgpls_nlri *nlri)
{
    if (nlri->type == BGPLS_INTER_AS_LINK)
        return SOURCE_INTER_AS;
    if (nlri->type != BGPLS_LINK)
        return SOURCE_NONE;
    if (names_remote_router(nlri->tlvs))
        return SOURCE_INTER_AS;
    if (nlri->protocol != BGPLS_BGP || !nlri->remote.len)
        return SOURCE_NONE;
    uint32_t local, remote;
    read_peering_ases(route, nlri, &local, &remote);
    return local != remote ? SOURCE_EPE : SOURCE_NONE;
}

/* The first of the right size counts. Routers write all zeros for an address that they lack. */
static inline void note_addr(struct addr *addr, struct cursor value, size_t len)
{
    static const uint8_t zeros[16];
    if (addr->family || value.len != len || memcmp(value.at, zeros, len) == 0)
        return;
    addr->family = len == 4 ? ADDR_V4 : ADDR_V6;
    memcpy(addr->octets, value.at, len);
}

/* These may stand in the NLRI or in the attribute. */
static void note_own_end(struct half_facts *facts, const struct tlv *tlv)
{
    if (tlv->type == TLV_IPV4_INTERFACE) {
        note_addr(&facts->interface[0], tlv->value, 4);
    } else if (tlv->type == TLV_IPV6_INTERFACE) {
        note_addr(&facts->interface[1], tlv->value, 16);
    } else if (tlv->type == TLV_LINK_IDS && tlv->value.len == 8 && !facts->local_id &&
               !facts->remote_id) {
        facts->local_id = load_be32(tlv->value.at);
        facts->remote_id = load_be32(tlv->value.at + 4);
    }
}

static unsigned own_end_given(const struct half_facts *facts)
{
    return (facts->interface[0].family ? 1 : 0) | (facts->interface[1].family ? 2 : 0) |
           (facts->local_id ? BORROWED_LINK_IDS : 0);
}

static void note_descriptor(struct half_facts *facts, const struct tlv *tlv)
{
    switch (tlv->type) {
    case TLV_IPV4_NEIGHBOR:
        note_addr(&facts->neighbor[0], tlv->value, 4);
        break;
    case TLV_IPV6_NEIGHBOR:
        note_addr(&facts->neighbor[1], tlv->value, 16);
        break;
    case TLV_IPV4_REMOTE_ASBR:
        note_addr(&facts->remote_router[0], tlv->value, 4);
        break;
    case TLV_IPV6_REMOTE_ASBR:
        note_addr(&facts->remote_router[1], tlv->value, 16);
        break;
    case TLV_REMOTE_AS:
        if (tlv->value.len == 4 && !facts->remote_as)
            facts->remote_as = load_be32(tlv->value.at);
        break;
    default:
        note_own_end(facts, tlv);
    }
}

struct addr descriptor_bgp_id(struct cursor descriptor)
{
    struct addr id = {0};
    struct cursor value;
    if (tlv_find(descriptor, TLV_BGP_ROUTER_ID, &value))
        note_addr(&id, value, 4);
    return id;
}

void half_facts_read(const struct bgpls_route *route, const struct bgpls_nlri *nlri,
                     enum half_source source, struct half_facts *facts)
{
    *facts = (struct half_facts){.rd = nlri->rd, .has_rd = nlri->has_rd, .source = source};
    struct tlv tlv;
    for (struct cursor run = nlri->tlvs; tlv_next(&run, &tlv);)
        note_descriptor(facts, &tlv);
    unsigned in_nlri = own_end_given(facts);
    for (struct cursor run = route->attrs; tlv_next(&run, &tlv);)
        note_own_end(facts, &tlv);
    facts->borrowed = own_end_given(facts) & ~in_nlri;

    if (source == SOURCE_EPE) {
        read_peering_ases(route, nlri, &facts->as, &facts->remote_as);
        facts->remote_router[0] = descriptor_bgp_id(nlri->remote);
    } else {
        facts->as = bgpls_node_as(route, nlri->local);
    }
}

void half_facts_complete(struct half_facts *facts, const struct half_facts *other)
{
    for (unsigned family = 0; family < 2; family++) {
        if (!facts->interface[family].family)
            facts->interface[family] = other->interface[family];
        if (!facts->neighbor[family].family)
            facts->neighbor[family] = other->neighbor[family];
    }
    facts->local_id = facts->local_id ? facts->local_id : other->local_id;
    facts->remote_id = facts->remote_id ? facts->remote_id : other->remote_id;
}
