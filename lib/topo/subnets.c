#include "topo/subnets.h"

#include "topo/edge.h"
#include "topo/simple.h"
#include "topo/tagset.h"

#define OSPF_EXTERNAL_1 3
#define OSPF_NSSA_2 6

/* Most link subnets lie inside one AS and get no further than this record, so it is small. */
struct advertiser {
    struct seat seat;
    ref object;
    uint32_t as;
    uint32_t router_hash;
    struct prefix prefix;
    bool is_internal; /* OSPF has it as a route of its own, not a redistributed one */
    bool is_ready;    /* admitted */
};

/* A subnet that exactly two routers, in two ASes, redistribute. */
struct subnet {
    struct seat seat;
    struct seat router_seats[2];
    struct subnet_key key;
    ref edge;
};

/* The advertisers of one subnet, by AS. */
struct claimants {
    unsigned counts[2];
    struct advertiser *sides[2][END_COPIES_MAX];
};

bool subnet_may_imply_edge(const struct topo_options *options, const struct bgpls_nlri *nlri)
{
    struct cursor value;
    uint8_t len;
    if (!tlv_find(nlri->tlvs, TLV_IP_REACHABILITY, &value) || !cursor_u8(&value, &len))
        return false;
    return nlri->type == BGPLS_PREFIX_V4 ? len <= 32 && options->infer_v4[len]
                                         : len <= 128 && options->infer_v6[len];
}

static bool read_key(const struct bgpls_route *route, struct bgpls_nlri *nlri,
                     struct subnet_key *key)
{
    if (!bgpls_nlri_split(route, nlri) || !bgpls_nlri_prefix(nlri, &key->prefix))
        return false;
    key->rd = nlri->rd;
    key->has_rd = nlri->has_rd;
    return true;
}

static uint64_t hash_subnet(const struct subnet_key *key)
{
    return hash_addr(hash_mix(key->rd, key->prefix.len), &key->prefix.addr);
}

static uint64_t hash_block(const struct correlator *correlator, uint64_t rd,
                           const struct addr *addr)
{
    struct addr block = addr_masked(addr, correlator->widest_subnet[family_slot(addr)]);
    return hash_addr(rd, &block);
}

static bool same_prefix(const struct prefix *a, const struct prefix *b)
{
    return a->len == b->len && addr_equal(&a->addr, &b->addr);
}

static bool is_internal(const struct bgpls_nlri *nlri)
{
    struct cursor type;
    if (nlri->protocol != BGPLS_OSPFV2 && nlri->protocol != BGPLS_OSPFV3)
        return false;
    return !tlv_find(nlri->tlvs, TLV_OSPF_ROUTE_TYPE, &type) || type.len != 1 ||
           type.at[0] < OSPF_EXTERNAL_1 || type.at[0] > OSPF_NSSA_2;
}

struct advertiser *advertiser_sync(struct correlator *correlator, struct object *object)
{
    struct advertiser *advertiser = ref_or_null(object, object->derived);
    struct bgpls_route route = object_bare_route(object);
    struct bgpls_nlri nlri;
    struct subnet_key key;
    /* A record that is not ready was made for this same object earlier in the slice. */
    if ((advertiser && !advertiser->is_ready) || !read_key(&route, &nlri, &key))
        return NULL;
    if (advertiser) {
        VEC_PUSH(&correlator->doubted_subnets, key);
        if (!object_is_alive(object)) {
            roster_leave(&correlator->advertisers, &advertiser->seat);
            heap_free(correlator_heap(correlator), advertiser);
            object->derived = 0;
        }
        return NULL;
    }
    if (!object_is_alive(object))
        return NULL;

    struct bgpls_router router = bgpls_node_router(&route, &nlri, nlri.local);
    advertiser = heap_alloc(correlator_heap(correlator), sizeof(*advertiser));
    *advertiser = (struct advertiser){
        .seat = seat_of(advertiser, hash_subnet(&key)),
        .object = ref_of(object),
        .as = router.as,
        .router_hash = (uint32_t)hash_octets(&router, sizeof(router)),
        .prefix = key.prefix,
        .is_internal = is_internal(&nlri),
    };
    object->derived = ref_of(advertiser);
    roster_expect(&correlator->warmer, &correlator->advertisers, advertiser->seat.hash);
    return advertiser;
}

static struct object *advertiser_object(const struct advertiser *advertiser)
{
    return ref_follow(advertiser, advertiser->object);
}

static struct subnet_key advertised_key(const struct advertiser *advertiser)
{
    const struct object *object = advertiser_object(advertiser);
    bool has_rd = object->safi == BGPLS_SAFI_VPN;
    return (struct subnet_key){has_rd ? load_be64(object->key + 4) : 0, advertiser->prefix, has_rd};
}

static bool same_key(const struct subnet_key *a, const struct subnet_key *b)
{
    return a->rd == b->rd && a->has_rd == b->has_rd && same_prefix(&a->prefix, &b->prefix);
}

void advertiser_admit(struct correlator *correlator, struct advertiser *advertiser)
{
    advertiser->is_ready = true;
    roster_join(&correlator->advertisers, correlator_heap(correlator), &advertiser->seat);
    if (seat_next(&advertiser->seat) != &advertiser->seat)
        VEC_PUSH(&correlator->doubted_subnets, advertised_key(advertiser));
}

static bool half_is_inside(const struct half *half, const struct subnet_key *key)
{
    return half->facts.rd == key->rd && half->facts.has_rd == key->has_rd &&
           prefix_contains(&key->prefix, &half->facts.interface[family_slot(&key->prefix.addr)]);
}

/* Two lists of marks cover a /30 or a /126. Wider subnets need lists of their own. */
static bool marks_suffice(const struct correlator *correlator, const struct addr *addr)
{
    unsigned widest = correlator->widest_subnet[family_slot(addr)];
    return !widest || widest + 2 >= 8 * addr_len(addr);
}

unsigned subnets_plan_half(const struct correlator *correlator, const struct half_facts *facts,
                           uint32_t *hashes)
{
    unsigned count = 0;
    for (const struct addr *addr = facts->interface; addr != facts->interface + 2; addr++) {
        if (addr->family && !marks_suffice(correlator, addr))
            hashes[count++] = hash_block(correlator, facts->rd, addr);
    }
    return count;
}

static void doubt_subnets_around(struct correlator *correlator, const struct half *half)
{
    const struct half_facts *facts = &half->facts;
    for (const struct addr *addr = facts->interface; addr != facts->interface + 2; addr++) {
        if (!addr->family || !correlator->subnet_count)
            continue;
        ROSTER_EACH(seat, &correlator->subnets, hash_block(correlator, facts->rd, addr)) {
            const struct subnet *subnet = seat_owner(seat);
            if (half_is_inside(half, &subnet->key))
                VEC_PUSH(&correlator->doubted_subnets, subnet->key);
        }
    }
}

void subnets_note_half(struct correlator *correlator, struct half *half)
{
    OWN_SEATS_EACH(seat, half, OWN_INTERFACES)
        roster_join(&correlator->interfaces, correlator_heap(correlator), seat);
    doubt_subnets_around(correlator, half);
}

void subnets_forget_half(struct correlator *correlator, struct half *half)
{
    OWN_SEATS_EACH(seat, half, OWN_INTERFACES)
        roster_leave(&correlator->interfaces, seat);
    doubt_subnets_around(correlator, half);
}

static struct router_name advertising_router(const struct advertiser *advertiser)
{
    struct bgpls_route route = object_route(advertiser_object(advertiser));
    struct bgpls_nlri nlri;
    bgpls_nlri_split(&route, &nlri);
    return router_name_of(&route, &nlri, nlri.local);
}

/* Returns false as soon as the advertiser rules an edge out. */
static bool add_claimant(struct claimants *claimants, struct advertiser *advertiser)
{
    unsigned side = claimants->counts[0] && claimants->sides[0][0]->as != advertiser->as;
    const struct advertiser *first = claimants->counts[side] ? claimants->sides[side][0] : NULL;
    if (advertiser->is_internal || claimants->counts[side] == END_COPIES_MAX ||
        (first && (first->as != advertiser->as || first->router_hash != advertiser->router_hash)))
        return false;
    claimants->sides[side][claimants->counts[side]++] = advertiser;
    return true;
}

static bool is_one_router(struct advertiser *const *advertisers, unsigned count)
{
    struct router_name first = advertising_router(advertisers[0]);
    for (unsigned i = 1; i < count; i++) {
        struct router_name other = advertising_router(advertisers[i]);
        if (memcmp(&first.router, &other.router, sizeof(first.router)) != 0)
            return false;
    }
    return first.router.id_len != 0;
}

static bool has_two_routers(struct correlator *correlator, const struct subnet_key *key,
                            struct claimants *claimants)
{
    claimants->counts[0] = claimants->counts[1] = 0;
    ROSTER_EACH(seat, &correlator->advertisers, hash_subnet(key)) {
        struct advertiser *advertiser = seat_owner(seat);
        struct subnet_key advertised = advertised_key(advertiser);
        if (same_key(&advertised, key) && !add_claimant(claimants, advertiser))
            return false;
    }
    return claimants->counts[1] && is_one_router(claimants->sides[0], claimants->counts[0]) &&
           is_one_router(claimants->sides[1], claimants->counts[1]);
}

static bool lists_half_inside(const struct roster *roster, uint32_t hash,
                              const struct subnet_key *key)
{
    ROSTER_EACH(seat, roster, hash) {
        if (half_is_inside(seat_owner(seat), key))
            return true;
    }
    return false;
}

static bool has_half_inside(struct correlator *correlator, const struct subnet *subnet)
{
    const struct subnet_key *key = &subnet->key;
    if (!marks_suffice(correlator, &key->prefix.addr))
        return lists_half_inside(&correlator->interfaces, subnet->seat.hash, key);
    uint32_t mark = address_mark(key->rd, &key->prefix.addr);
    return lists_half_inside(&correlator->marks, mark, key) ||
           lists_half_inside(&correlator->marks, mark ^ MARK_UPPER_PAIR, key);
}

static int compare_by_id(const void *a, const void *b)
{
    struct object_id left = object_compute_id(advertiser_object(*(struct advertiser *const *)a));
    struct object_id right = object_compute_id(advertiser_object(*(struct advertiser *const *)b));
    return memcmp(&left, &right, sizeof(left));
}

static void watch_router(struct correlator *correlator, struct seat *seat,
                         const struct object *prefix)
{
    struct bgpls_route route = object_bare_route(prefix);
    struct bgpls_nlri nlri;
    struct mention_key key;
    bgpls_nlri_split(&route, &nlri);
    mention_key_read(&key, &route, &nlri, nlri.local);
    mention_watch(seat, prefix, mention_find(correlator, &key));
}

static void draft_side(struct correlator *correlator, struct side_draft *draft,
                       struct advertiser **advertisers, unsigned count, struct seat *router_seat)
{
    qsort(advertisers, count, sizeof(*advertisers), compare_by_id);
    side_draft_start(draft, advertisers[0]->as);
    draft->side.member_count = (uint8_t)count;
    for (unsigned i = 0; i < count; i++)
        draft->members[i] = advertisers[i]->object;

    const struct object *lead = advertiser_object(advertisers[0]);
    draft->side.attrs_version = lead->attrs_version;

    struct router_name name = advertising_router(advertisers[0]);
    struct router_view router = router_look_up(correlator, &name, &draft->ids);
    watch_router(correlator, router_seat, lead);
    draft->tags = router.tags;
    draft->side.has_node = router.node != NULL;
    if (router.node)
        draft->side.node = *node_id(router.node);
}

static struct subnet *find_subnet(struct correlator *correlator, const struct subnet_key *key)
{
    ROSTER_EACH(seat, &correlator->subnets, hash_block(correlator, key->rd, &key->prefix.addr)) {
        struct subnet *subnet = seat_owner(seat);
        if (same_key(&subnet->key, key))
            return subnet;
    }
    return NULL;
}

static void remove_subnet(struct correlator *correlator, struct subnet *subnet)
{
    edge_orphan(correlator, &subnet->edge);
    roster_leave(&correlator->subnets, &subnet->seat);
    correlator->subnet_count--;
    for (unsigned side = 0; side < 2; side++)
        mention_unwatch(correlator, &subnet->router_seats[side]);
    heap_free(correlator_heap(correlator), subnet);
}

static void judge(struct correlator *correlator, const struct subnet_key *key)
{
    struct claimants claimants;
    if (!has_two_routers(correlator, key, &claimants) || find_subnet(correlator, key))
        return;
    struct subnet *subnet = heap_alloc(correlator_heap(correlator), sizeof(*subnet));
    *subnet = (struct subnet){
        .seat = seat_of(subnet, hash_block(correlator, key->rd, &key->prefix.addr)), .key = *key};
    roster_join(&correlator->subnets, correlator_heap(correlator), &subnet->seat);
    correlator->subnet_count++;
    if (has_half_inside(correlator, subnet))
        return;

    struct side_draft sides[2];
    unsigned lower = claimants.sides[0][0]->as > claimants.sides[1][0]->as;
    for (unsigned i = 0; i < 2; i++)
        draft_side(correlator, &sides[i], claimants.sides[lower ^ i], claimants.counts[lower ^ i],
                   &subnet->router_seats[i]);
    edge_draft_from_subnet(correlator, key, sides, &subnet->edge);
}

/* A doubted subnet is forgotten and judged afresh. If its edge comes out the same, nobody hears. */
void subnets_settle(struct correlator *correlator)
{
    VEC_EACH(key, &correlator->doubted_subnets) {
        struct subnet *subnet = find_subnet(correlator, key);
        if (subnet)
            remove_subnet(correlator, subnet);
    }
    VEC_EACH(key, &correlator->doubted_subnets)
        judge(correlator, key);
    correlator->doubted_subnets.len = 0;
}
