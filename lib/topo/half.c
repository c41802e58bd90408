#include "topo/half.h"

#include "topo/ends.h"
#include "topo/pairing.h"
#include "topo/simple.h"
#include "topo/subnets.h"
#include "topo/tagset.h"

bool half_read(struct correlator *correlator, struct object *object, struct half_reading *reading)
{
    reading->object = object;
    reading->route = object_route(object);
    if (!bgpls_nlri_split(&reading->route, &reading->nlri))
        return false;
    reading->source = half_source_of(&reading->route, &reading->nlri);
    if (reading->source == SOURCE_NONE)
        return false;

    reading->router = router_name_of(&reading->route, &reading->nlri, reading->nlri.local);
    roster_expect(&correlator->warmer, &correlator->nodes, reading->router.hash);
    roster_expect(&correlator->warmer, &correlator->dependents, reading->router.hash);
    if (object->derived)
        prefetch_range(ref_follow(object, object->derived), sizeof(struct half));
    return true;
}

static bool is_stub(const struct correlator *correlator, const struct half_reading *reading)
{
    struct cursor value;
    return bgpls_stub_link(reading->route.attrs, reading->nlri.protocol,
                           &correlator->topo->options.stub_codes, &value) &&
           (value.at[0] == BGPLS_STUB_LOOPBACK || value.at[0] == BGPLS_STUB_VLAN);
}

static struct router_view read_ids(struct correlator *correlator,
                                   const struct half_reading *reading, struct id_set *ids)
{
    id_set_clear(ids);
    if (reading->source == SOURCE_EPE) {
        struct addr id = descriptor_bgp_id(reading->nlri.local);
        id_set_add(ids, &id);
        return router_look_up(correlator, &reading->router, NULL);
    }
    id_set_add_tlvs(ids, reading->nlri.local);
    id_set_add_tlvs(ids, reading->route.attrs);
    return router_look_up(correlator, &reading->router, ids);
}

static void retire(struct correlator *correlator, struct half *half)
{
    half->is_retired = true;
    simple_retire(correlator, half);
    if (half->leader)
        end_dissolve(correlator, half->leader);
    if (half->seats)
        half_unseat(correlator, half);
    OWN_SEATS_EACH(seat, half, OWN_ROUTERS)
    roster_leave(&correlator->dependents, seat);
    subnets_forget_half(correlator, half);
    half_object(half)->derived = 0;
    VEC_PUSH(&correlator->retired, half);
}

static void expect_own_lists(struct correlator *correlator, struct half *half)
{
    OWN_SEATS_EACH(seat, half, OWN_MARKS)
    roster_expect(&correlator->warmer, &correlator->marks, seat->hash);
    OWN_SEATS_EACH(seat, half, OWN_WAITING)
    roster_expect(&correlator->warmer, &correlator->facing, seat->hash);
    OWN_SEATS_EACH(seat, half, OWN_INTERFACES)
    roster_expect(&correlator->warmer, &correlator->interfaces, seat->hash);
}

static struct half *create(struct correlator *correlator, const struct half_reading *reading,
                           const struct half_facts *facts, const struct id_set *ids, bool stub)
{
    uint32_t hashes[SIMPLE_SEATS_MAX + 2];
    unsigned marks = simple_plan_marks(facts, ids, hashes);
    unsigned waiting = simple_plan_waiting(facts, ids, hashes + marks);
    unsigned interfaces = subnets_plan_half(correlator, facts, hashes + marks + waiting);
    size_t ids_size = ids->count * sizeof(struct addr);
    unsigned first =
        (sizeof(struct half) + ids_size + sizeof(struct seat) - 1) / sizeof(struct seat);
    unsigned planned = first + (reading->nlri.type == BGPLS_LINK ? 2 : 1);
    unsigned end = planned + marks + waiting + interfaces;

    struct half *half = heap_alloc(correlator_heap(correlator), end * sizeof(struct seat));
    memset(half, 0, offsetof(struct half, facts));
    half->own_bounds[OWN_ROUTERS] = first;
    half->own_bounds[OWN_MARKS] = planned;
    half->own_bounds[OWN_WAITING] = planned + marks;
    half->own_bounds[OWN_INTERFACES] = planned + marks + waiting;
    half->own_bounds[OWN_RUNS] = end;
    half->id_count = (uint8_t)ids->count;
    half->is_stub = stub;
    half->object = ref_of(reading->object);
    half->facts = *facts;
    memcpy(half->ids, ids->ids, ids_size);
    own_seats(half, OWN_MARKS)[-1].owner = 0;
    for (unsigned i = 0; i < end - planned; i++)
        own_seats(half, OWN_MARKS)[i] = seat_of(half, hashes[i]);
    reading->object->derived = ref_of(half);

    expect_own_lists(correlator, half);
    router_watch(correlator, own_seats(half, OWN_ROUTERS), reading->object, &reading->router);
    return half;
}

/* A Link NLRI names a router at its far end too, and carries that router's tags. */
static ref remote_tags(struct correlator *correlator, const struct half_reading *reading,
                       struct half *half)
{
    if (reading->nlri.type != BGPLS_LINK)
        return 0;
    struct router_name name = router_name_of(&reading->route, &reading->nlri, reading->nlri.remote);
    struct seat *seat = own_seats(half, OWN_ROUTERS) + 1;
    if (!seat->owner)
        router_watch(correlator, seat, reading->object, &name);
    return router_look_up(correlator, &name, NULL).tags;
}

/* What an edge shows of the half, though pairing does not depend on it. */
static void refresh_looks(struct correlator *correlator, const struct half_reading *reading,
                          struct half *half, const struct router_view *router)
{
    struct topo_writer *writer = correlator->writer;
    half->tags = tagset_union(writer, relaxed_get(&reading->object->name_tags), router->tags);
    half->tags = tagset_union(writer, half->tags, remote_tags(correlator, reading, half));
    correlator_set_tags(correlator, reading->object, half->tags);
    half->attrs_version = reading->object->attrs_version;
    half->has_node = router->node != NULL;
    if (router->node)
        half->node = *node_id(router->node);
    if (half->leader)
        end_touch(correlator, half->leader);
}

static bool is_same(const struct half *half, const struct half_facts *facts,
                    const struct id_set *ids, bool stub)
{
    return half->is_stub == stub && half->id_count == ids->count &&
           memcmp(&half->facts, facts, sizeof(*facts)) == 0 &&
           memcmp(half->ids, ids->ids, ids->count * sizeof(struct addr)) == 0;
}

struct half *half_sync(struct correlator *correlator, const struct half_reading *reading)
{
    struct half *old = ref_or_null(reading->object, reading->object->derived);
    if (!object_is_alive(reading->object)) {
        if (old)
            retire(correlator, old);
        return NULL;
    }
    struct half_facts facts;
    struct id_set ids;
    half_facts_read(&reading->route, &reading->nlri, reading->source, &facts);
    struct router_view router = read_ids(correlator, reading, &ids);
    bool stub = is_stub(correlator, reading);
    if (old && is_same(old, &facts, &ids, stub)) {
        refresh_looks(correlator, reading, old, &router);
        return NULL;
    }
    if (old)
        retire(correlator, old);
    struct half *half = create(correlator, reading, &facts, &ids, stub);
    refresh_looks(correlator, reading, half, &router);
    return half;
}

void half_admit(struct correlator *correlator, struct half *half)
{
    if (half->is_retired)
        return;
    subnets_note_half(correlator, half);
    simple_admit(correlator, half);
}

void halves_free_retired(struct correlator *correlator)
{
    VEC_EACH(half, &correlator->retired) {
        if ((*half)->seats)
            heap_free(correlator_heap(correlator), (*half)->seats);
        heap_free(correlator_heap(correlator), *half);
    }
    correlator->retired.len = 0;
}
