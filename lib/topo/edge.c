#include "topo/edge.h"

#include "topo/tagset.h"

/*
 * What tells an end from others, for the edge's key and so its public id: its interface, and the
 * router that it names. Only NLRI count, so it outlasts attributes and like copies. Users store
 * ids: never change this.
 */
struct end_name {
    uint8_t len;
    uint8_t octets[1 + 4 + 3 * sizeof(struct addr)];
};

#define EDGE_KEY_MAX (4 + 4 + 1 + 8 + 2 * sizeof(struct end_name))

enum name_form {
    NAME_ADDRESS = 1,
    NAME_LINK_ID,
    NAME_NO_INTERFACE,
    NAME_SUBNET,
};

static void name_put_addr(struct end_name *name, const struct addr *addr)
{
    memcpy(name->octets + name->len, addr, sizeof(*addr));
    name->len += 1 + addr_len(addr);
}

static void name_half(struct end_name *name, const struct half_facts *facts)
{
    static const struct addr none;
    const struct addr *addresses[2];
    for (unsigned family = 0; family < 2; family++)
        addresses[family] = facts->borrowed >> family & 1 ? &none : &facts->interface[family];
    const struct addr *routable =
        addresses[!addresses[0]->family || addr_is_link_local(addresses[0])];
    uint32_t link_id = facts->borrowed & BORROWED_LINK_IDS ? 0 : facts->local_id;

    name->len = 1;
    if (routable->family && !addr_is_link_local(routable)) {
        name->octets[0] = NAME_ADDRESS;
        name_put_addr(name, routable);
    } else if (link_id) {
        name->octets[0] = NAME_LINK_ID;
        store_be32(name->octets + 1, link_id);
        name->len += sizeof(link_id);
    } else {
        name->octets[0] = NAME_NO_INTERFACE;
        name_put_addr(name, addresses[0]);
        name_put_addr(name, addresses[1]);
    }
    name_put_addr(name, &facts->remote_router[!facts->remote_router[0].family]);
}

static int name_compare(const struct end_name *a, const struct end_name *b)
{
    int order = memcmp(a->octets, b->octets, MIN(a->len, b->len));
    return order ? order : a->len - b->len;
}

static void name_end(struct end_name *least, const struct half *end)
{
    name_half(least, &end->facts);
    for (const struct half *copy = end->next_copy; copy; copy = copy->next_copy) {
        struct end_name name;
        name_half(&name, &copy->facts);
        if (name_compare(&name, least) < 0)
            *least = name;
    }
}

void side_draft_start(struct side_draft *draft, uint32_t as)
{
    memset(&draft->side, 0, sizeof(draft->side)); /* padding too: bodies are compared as octets */
    draft->side.as = as;
    draft->tags = 0;
    id_set_clear(&draft->ids);
}

static void draft_side(struct correlator *correlator, struct side_draft *draft,
                       const struct half *end, uint8_t *sources)
{
    side_draft_start(draft, end->facts.as);
    struct edge_side *side = &draft->side;
    side->attrs_version = end->attrs_version;
    for (const struct half *copy = end; copy; copy = copy->next_copy) {
        draft->members[side->member_count++] = copy->object;
        draft->tags = tagset_union(correlator->writer, draft->tags, copy->tags);
        *sources |= 1 << copy->facts.source;
        for (unsigned i = 0; i < copy->id_count; i++)
            id_set_add(&draft->ids, &copy->ids[i]);
        if (copy->has_node && !side->has_node) {
            side->has_node = true;
            side->node = copy->node;
        }
    }
}

static void start_key(struct correlator *correlator, struct edge_draft *draft,
                      const struct subnet_key *table, uint32_t lower_as, uint32_t higher_as)
{
    struct buf *out = &correlator->draft_octets;
    draft->key_at = out->len;
    buf_put_be32(out, lower_as);
    buf_put_be32(out, higher_as);
    buf_put_u8(out, table->has_rd);
    if (table->has_rd)
        buf_put_be64(out, table->rd);
}

/* `body` has all but its sides. Side a is the lesser by AS and router id; a tie keeps the order. */
static void finish_draft(struct correlator *correlator, struct edge_draft *draft,
                         struct edge_body *body, const struct side_draft sides[2])
{
    const struct side_draft *a = &sides[0], *b = &sides[1];
    if (a->side.as == b->side.as && a->ids.count &&
        (!b->ids.count || addr_compare(a->ids.ids, b->ids.ids) > 0)) {
        a = &sides[1];
        b = &sides[0];
    }
    struct buf *out = &correlator->draft_octets;
    draft->body_at = out->len;
    draft->tags = tagset_union(correlator->writer, a->tags, b->tags);
    memcpy(&body->sides[0], &a->side, sizeof(a->side));
    memcpy(&body->sides[1], &b->side, sizeof(b->side));
    body->sides[0].id_count = (uint8_t)a->ids.count;
    body->sides[1].id_count = (uint8_t)b->ids.count;
    buf_put(out, body, offsetof(struct edge_body, members));
    buf_put(out, a->members, a->side.member_count * sizeof(ref));
    buf_put(out, b->members, b->side.member_count * sizeof(ref));
    buf_put(out, a->ids.ids, a->ids.count * sizeof(struct addr));
    buf_put(out, b->ids.ids, b->ids.count * sizeof(struct addr));
    draft->end_at = out->len;

    struct cursor key = cursor_of(out->data + draft->key_at, draft->body_at - draft->key_at);
    draft->hash = object_key_of(key, 0, 0).hash;
    VEC_PUSH(&correlator->drafts, *draft);
}

void edge_draft_from_ends(struct correlator *correlator, struct half *a, struct half *b)
{
    struct half *ends[2] = {a, b};
    struct end_name names[2];
    edge_orphan(correlator, &a->edge);
    name_end(&names[0], a);
    name_end(&names[1], b);
    unsigned first = a->facts.as != b->facts.as ? a->facts.as > b->facts.as
                                                : name_compare(&names[0], &names[1]) > 0;
    struct edge_body body;
    memset(&body, 0, sizeof(body));
    body.subnet.rd = a->facts.rd;
    body.subnet.has_rd = a->facts.has_rd;
    body.matched_by = a->step == STEP_LINK_IDS     ? MATCHED_BY_LINK_IDS
                      : a->step == STEP_ROUTER_IDS ? MATCHED_BY_ROUTER_IDS
                                                   : MATCHED_BY_ADDRESSES;

    struct edge_draft draft = {.holders = {&a->edge, &b->edge}};
    struct side_draft sides[2];
    start_key(correlator, &draft, &body.subnet, ends[first]->facts.as, ends[!first]->facts.as);
    for (unsigned i = 0; i < 2; i++) {
        buf_put(&correlator->draft_octets, names[first ^ i].octets, names[first ^ i].len);
        draft_side(correlator, &sides[i], ends[first ^ i], &body.sources);
    }
    finish_draft(correlator, &draft, &body, sides);
}

void edge_draft_from_subnet(struct correlator *correlator, const struct subnet_key *subnet,
                            const struct side_draft sides[2], ref *holder)
{
    struct edge_body body;
    memset(&body, 0, sizeof(body));
    body.subnet.rd = subnet->rd;
    body.subnet.has_rd = subnet->has_rd;
    body.subnet.prefix = subnet->prefix;
    body.matched_by = MATCHED_BY_PREFIX;
    body.sources = 1 << SOURCE_PREFIX;

    struct edge_draft draft = {.holders = {holder, holder}};
    start_key(correlator, &draft, subnet, sides[0].side.as, sides[1].side.as);
    buf_put_u8(&correlator->draft_octets, NAME_SUBNET);
    buf_put(&correlator->draft_octets, &subnet->prefix, sizeof(subnet->prefix));
    finish_draft(correlator, &draft, &body, sides);
}

void edge_orphan(struct correlator *correlator, ref *holder)
{
    struct object *edge = ref_or_null(holder, *holder);
    if (edge)
        VEC_PUSH(&correlator->orphans, edge);
    *holder = 0;
}

/*
 * Two links can agree in all that a key holds only if their routers are misnumbered. They are still
 * two edges, so the later one gets a number after its key.
 */
static struct object *claim_edge(struct topo_writer *writer, struct object_key key)
{
    uint8_t numbered[EDGE_KEY_MAX + sizeof(uint32_t)];
    struct cursor plain = key.octets;
    for (uint32_t number = 1;; number++) {
        struct object *edge = store_lock(writer, &key, NULL, true);
        if (LIKELY(!edge->derived)) {
            edge->derived = 1;
            return edge;
        }
        object_unlock(edge);
        store_be32(mempcpy(numbered, plain.at, plain.len), number);
        key = object_key_of(cursor_of(numbered, plain.len + sizeof(number)), 0, 0);
    }
}

static void store_draft(struct correlator *correlator, const struct edge_draft *draft)
{
    struct topo_writer *writer = correlator->writer;
    const char *octets = correlator->draft_octets.data;
    struct object_key key = {cursor_of(octets + draft->key_at, draft->body_at - draft->key_at),
                             .hash = draft->hash};
    struct cursor body = cursor_of(octets + draft->body_at, draft->end_at - draft->body_at);

    struct object *edge = claim_edge(writer, key);
    *draft->holders[0] = *draft->holders[1] = ref_of(edge);
    bool differs = !cursor_equal(attrs_octets(object_attrs(edge)), body);
    if (differs)
        object_select(writer, edge, attrs_create(writer, body));
    if (differs || !object_is_alive(edge) || relaxed_get(&edge->tags) != draft->tags) {
        relaxed_set(&edge->path_count, 1);
        relaxed_set(&edge->tags, draft->tags);
        edge->is_dirty = true;
        edge->pins++;
        writer->stats[STAT_CHANGES]++;
        VEC_PUSH(&correlator->changed_edges, edge);
    }
    object_unlock(edge);
}

static void remove_edge(struct topo_writer *writer, struct object *edge)
{
    object_lock(writer, edge);
    relaxed_set(&edge->path_count, 0);
    object_changed(writer, edge);
    object_unlock(edge);

    /* The edge can be shown until its removal is published, so its members have to last as long. */
    const struct edge_body *body = edge_body(edge);
    for (unsigned i = 0; i < body->sides[0].member_count + body->sides[1].member_count; i++) {
        struct object *member = ref_follow(edge, body->members[i]);
        object_lock(writer, member);
        member->pins++;
        object_unlock(member);
        change_queue_push(&writer->outbox, member);
    }
}

void edges_commit(struct correlator *correlator)
{
    VEC_EACH(draft, &correlator->drafts)
        index_prefetch(&correlator->topo->objects, draft->hash);
    VEC_EACH(orphan, &correlator->orphans) {
        (*orphan)->derived = 0;
        __builtin_prefetch(object_attrs(*orphan));
    }
    VEC_EACH(draft, &correlator->drafts)
        store_draft(correlator, draft);

    /* Removals go out first, so that no consumer sees a half in two edges. */
    VEC_EACH(orphan, &correlator->orphans) {
        if (!(*orphan)->derived)
            remove_edge(correlator->writer, *orphan);
    }
    VEC_EACH(edge, &correlator->changed_edges)
        change_queue_push(&correlator->writer->outbox, *edge);
    correlator->orphans.len = correlator->drafts.len = correlator->changed_edges.len = 0;
    correlator->draft_octets.len = 0;
}
