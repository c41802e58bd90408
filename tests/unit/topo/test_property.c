/*
 * Random announcements, withdrawals and feed losses on several writers. The world is kept tiny, so
 * that copies, rivals and contradictions are the rule; or it is tidy, and they spoil simple links.
 */
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>

#include "reference.h"
#include "rig.h"

#define POOL 64
#define FEEDS 6

static const char *const ids[][3] = {
    {"10.1.0.1", "10.1.0.11", "2001:db8:1::1"},
    {"10.1.0.2", "10.1.0.11", "2001:db8:1::2"},
    {"10.2.0.1", "10.2.0.11", "2001:db8:2::1"},
    {"10.2.0.2", "10.2.0.12", "2001:db8:2::2"},
};
static const char *const v4[] = {"192.0.2.0", "192.0.2.1",  "192.0.2.2",  "192.0.2.3",
                                 "192.0.2.9", "192.0.2.10", "192.0.2.16", "192.0.2.17"};
static const char *const v6[] = {"2001:db8::2", "2001:db8::3", "fe80::2", "fe80::3"};
static const char *const prefixes[] = {"192.0.2.0/31",  "192.0.2.0/30",    "192.0.2.8/30",
                                       "192.0.2.32/31", "2001:db8::2/127", "192.0.2.0/29"};

/* The same for any number of threads: each feed is one thread's. */
struct world {
    struct spec pool[POOL];
    struct spec sent[FEEDS][POOL];
    bool is_sent[FEEDS][POOL];
    struct topo_feed *feeds[FEEDS];
    unsigned routers;     /* in play in each AS */
    unsigned detail;      /* how often, in percent, a half gives each descriptor */
    unsigned tidy_halves; /* how many of the pool are as they should be; zero in a wild world */
};

static struct world world;
static _Thread_local uint64_t seed;

static unsigned below(unsigned limit)
{
    return (unsigned)(random_next(&seed) % limit);
}

static bool chance(unsigned percent)
{
    return below(100) < percent;
}

static unsigned any_router(unsigned side)
{
    return 2 * side + below(world.routers);
}

static uint32_t as_of(unsigned router)
{
    return chance(4) ? 65001 + below(3) : 65001 + router / 2;
}

static void describe_link(struct spec *spec, unsigned side)
{
    unsigned link = below(ARRAY_LEN(v4)), link6 = below(ARRAY_LEN(v6));
    link = chance(80) ? (link & ~1u) | side : link;
    spec->interface[0] = chance(world.detail) ? v4[link] : NULL;
    spec->neighbor[0] = chance(world.detail * 2 / 3) ? v4[link ^ 1] : NULL;
    spec->interface[1] = chance(world.detail / 3) ? v6[link6] : NULL;
    spec->neighbor[1] = chance(world.detail / 5) ? v6[link6 ^ 1] : NULL;
    if (chance(world.detail / 2)) {
        spec->link_ids[0] = chance(90) ? 1 + link / 2 : below(5);
        spec->link_ids[1] = chance(70) ? 1 + link / 2 : below(5);
    }
}

static struct spec invent(uint16_t salt)
{
    unsigned side = below(2), own = any_router(side), far = any_router(chance(95) ? !side : side);
    struct spec spec = {.protocol = 1 + below(3),
                        .rd = chance(4),
                        .as = as_of(own),
                        .router = 1 + own,
                        .salt = salt};
    unsigned kind = below(100);
    if (kind < 10) {
        spec.type = 1;
        return spec;
    }
    if (kind < 25) {
        spec.prefix = prefixes[below(ARRAY_LEN(prefixes))];
        spec.route_type = spec.protocol == 3 ? 2 + below(5) : 0;
        return spec;
    }
    describe_link(&spec, side);
    if (kind < 35) {
        spec.type = 2, spec.protocol = 7, spec.router = 0;
        spec.bgp_id = ids[own][chance(20)];
        spec.far_as = as_of(far);
        spec.far_bgp_id = ids[far][chance(20)];
        return spec;
    }
    spec.type = kind < 42 ? 2 : 0;
    spec.ids[0] = chance(75) ? ids[own][chance(15)] : NULL;
    spec.ids[1] = chance(20) ? ids[own][2] : NULL;
    spec.remote_as = chance(97) ? as_of(far) : 0;
    spec.remote[0] = chance(85) ? ids[far][chance(15)] : NULL;
    spec.remote[1] = chance(20) ? ids[far][2] : NULL;
    return spec;
}

/* One half of a well-numbered link. */
static struct spec tidy_half(unsigned link, unsigned side)
{
    unsigned own = 2 * side + (link >> side) % world.routers;
    unsigned far = 2 * !side + (link >> !side) % world.routers;
    bool has_v6_ids = world.detail % 3 == 0;
    struct spec spec = {
        .protocol = 1 + below(2),
        .as = 65001 + side,
        .router = 1 + own,
        .ids = {ids[own][0], has_v6_ids ? ids[own][2] : NULL},
        .remote_as = 65001 + !side,
        .remote = {ids[far][0], has_v6_ids && chance(50) ? ids[far][2] : NULL},
        .interface = {v4[2 * link + side]},
        .neighbor = {v4[2 * link + !side]},
        .link_ids = {1 + link, 1 + link},
    };
    if (link == 0 && chance(50)) {
        spec.interface[1] = v6[side];
        spec.neighbor[1] = v6[!side];
        if (chance(50))
            spec.interface[0] = spec.neighbor[0] = NULL;
    }
    return spec;
}

static void spoil(struct spec *spec)
{
    const char *address = chance(50) ? NULL : v4[below(ARRAY_LEN(v4))];
    const char *id = chance(20) ? NULL : ids[below(ARRAY_LEN(ids))][below(2)];
    switch (below(8)) {
    case 0:
        spec->interface[0] = address;
        break;
    case 1:
        spec->neighbor[0] = address;
        break;
    case 2:
        spec->interface[0] = spec->neighbor[0] = NULL;
        break;
    case 3:
        spec->link_ids[below(2)] = below(5);
        break;
    case 4:
        spec->ids[0] = id;
        break;
    case 5:
        spec->remote[0] = id;
        break;
    case 6:
        *(chance(50) ? &spec->as : &spec->remote_as) = 65001 + below(2);
        break;
    default:
        spec->interface[1] = v6[2 + below(2)];
        spec->neighbor[1] = v6[2 + below(2)];
    }
}

/* The halves of a few links, and then others that are a little off. */
static struct spec invent_tidy(unsigned number)
{
    unsigned half = number < world.tidy_halves ? number : below(ARRAY_LEN(v4));
    struct spec spec = tidy_half(half / 2, half % 2);
    if (number >= world.tidy_halves && chance(20))
        return invent(1 + number);
    while (chance(number < world.tidy_halves ? 10 : 60))
        spoil(&spec);
    spec.salt = 1 + number;
    return spec;
}

static void open_feed(struct topo_writer *writer, unsigned feed)
{
    struct topo_feed_options options = {addr_of((uint8_t[]){192, 0, 2, 100 + feed}, 4), .as = 1};
    world.feeds[feed] = topo_feed_open(writer, &options);
    memset(world.is_sent[feed], 0, sizeof(world.is_sent[feed]));
}

static void act(struct topo_writer *writer, unsigned feed, unsigned pool_size)
{
    unsigned i = below(pool_size), action = below(100);
    if (action < 2) {
        topo_feed_close(world.feeds[feed]);
        open_feed(writer, feed);
    } else if (action < 62) {
        feed_withdraw(world.feeds[feed], 0, &world.pool[i]);
        world.is_sent[feed][i] = false;
    } else {
        struct spec *spec = &world.sent[feed][i];
        *spec = world.pool[i];
        spec->metric = 1 + below(3);
        spec->name = chance(50) ? "core" : NULL;
        if (spec->router && chance(spec->type == 1 ? 85 : 25))
            spec->attr_ids[0] = ids[spec->router - 1][below(3)];
        if (chance(10))
            spec->attr_link_ids[0] = spec->attr_link_ids[1] = 1 + below(4);
        feed_announce(world.feeds[feed], 0, spec);
        world.is_sent[feed][i] = true;
    }
}

static void new_world(void)
{
    world.routers = 1 + below(2);
    world.detail = 20 + below(75);
    for (unsigned i = 0; i < POOL; i++)
        world.pool[i] = world.tidy_halves ? invent_tidy(i) : invent(1 + i);
}

static json_t *actual_edges(void)
{
    json_t *edges = json_object(), *edge, *member;
    struct buf name = {0};
    size_t i, j;
    json_t *all = objects_of(KIND_EDGE);
    json_array_foreach(all, i, edge) {
        json_t *data = json_object_get(edge, "data");
        const char *members[REFERENCE_MAX];
        size_t count = 0;
        for (int list = 0; list < 4; list++) {
            json_t *side = json_object_get(data, list % 2 ? "a" : "b");
            json_array_foreach(json_object_get(side, list / 2 ? "prefixes" : "half_links"), j,
                               member)
                members[count++] = json_string_value(member);
        }
        json_object_set(edges, reference_edge_name(&name, members, count),
                        json_object_get(data, "matched_by"));
    }
    buf_free(&name);
    return edges;
}

/* Returns how many edges there are. */
static size_t check_against_reference(json_t *seen)
{
    struct held held[POOL];
    char id_texts[POOL][33];
    size_t count = 0;
    json_t *reasons = json_object(), *expected_reasons = json_object(), *expected = json_object();
    for (unsigned i = 0; i < POOL; i++) {
        unsigned feed = 0; /* the lowest address wins */
        while (feed < FEEDS && !world.is_sent[feed][i])
            feed++;
        struct object *object = find(&world.pool[i]);
        if ((feed < FEEDS) != (object != NULL))
            cr_assert_fail("object %u is %s", i, object ? "left over" : "missing");
        if (!object)
            continue;
        for (size_t j = 0; j < 16; j++)
            sprintf(id_texts[count] + 2 * j, "%02x", object_id(object)->octets[j]);
        held[count] = (struct held){world.sent[feed][i], id_texts[count]};
        enum unpaired_reason reason = catalog_unpaired(rig.catalog, object, NULL);
        if (reason)
            json_object_set_new(reasons, held[count].id, json_string(unpaired_reason_name(reason)));
        count++;
    }
    reference_pair(held, count, expected, expected_reasons);
    json_t *edges = actual_edges(), *value;
    if (!json_equal(edges, expected) || !json_equal(reasons, expected_reasons)) {
        json_dumpf(rig.map, stderr, JSON_COMPACT);
        cr_assert_fail("edges\n%s\nexpected\n%s\nreasons\n%s\nexpected\n%s", at(edges, ""),
                       at(expected, ""), at(reasons, ""), at(expected_reasons, ""));
    }
    assert_map_is_exact();

    const char *key;
    size_t edge_total = json_object_size(edges);
    json_object_update(edges, reasons);
    json_object_foreach(edges, key, value)
        json_object_set(seen, json_string_value(value), json_true());
    json_t *scratch[] = {edges, expected, reasons, expected_reasons};
    for (size_t i = 0; i < ARRAY_LEN(scratch); i++)
        json_decref(scratch[i]);
    json_array_clear(rig.kept);
    return edge_total;
}

static void start_with_tags(void)
{
    struct error error;
    rig_start();
    cr_assert(topo_set_tags(rig.topo, &(struct topo_tag){"core", "^core"}, 1, &error));
}

static unsigned scaled(unsigned rounds)
{
    const char *factor = getenv("SEAM_PROPERTY_SCALE");
    return factor ? rounds * (unsigned)strtoul(factor, NULL, 10) : rounds;
}

static void check_interleavings(bool is_tidy, unsigned rounds)
{
    json_t *seen = json_object();
    size_t edges = 0;
    for (unsigned round = 0; round < scaled(rounds); round++) {
        seed = round;
        world.tidy_halves = is_tidy ? below(ARRAY_LEN(v4)) + 1 : 0;
        new_world();
        unsigned pool_size =
            is_tidy ? world.tidy_halves + 1 + below(6) : 4 + below(chance(70) ? 20 : POOL - 4);
        for (unsigned feed = 0; feed < FEEDS; feed++)
            open_feed(rig.writers[feed % RIG_WRITERS], feed);
        for (unsigned check = 0; check < 25; check++) {
            for (unsigned actions = 1 + below(chance(50) ? 3 : 60); actions--;) {
                unsigned feed = below(FEEDS);
                act(rig.writers[feed % RIG_WRITERS], feed, pool_size);
                if (chance(15))
                    rig_turn(below(RIG_WRITERS));
            }
            edges += check_against_reference(seen);
        }
        for (unsigned feed = 0; feed < FEEDS; feed++)
            topo_feed_close(world.feeds[feed]);
        cr_assert_eq(edge_count(), 0);
        cr_assert_eq(json_object_size(rig.map), 0);
    }
    cr_assert_gt(edges, 300, "only %zu edges: the test is too weak", edges);
    if (is_tidy)
        json_object_set(seen, "prefix", json_true()); /* too rare there */
    cr_assert_eq(json_object_size(seen), 8, "not every match and reason: %s", at(seen, ""));
    json_decref(seen);
}

Test(property, edges_equal_the_reference_in_any_interleaving, .init = start_with_tags,
     .fini = rig_stop)
{
    check_interleavings(false, 60);
}

Test(property, edges_equal_the_reference_as_simple_links_are_spoilt, .init = start_with_tags,
     .fini = rig_stop)
{
    check_interleavings(true, 150);
}

/* A worker hands its changes over through `handed`, and rests between rounds. */
struct worker {
    pthread_t thread;
    unsigned number;
    _Atomic unsigned rounds_done;
    _Atomic size_t handed_count;
    topo_change handed[256];
};

static _Atomic unsigned rounds_allowed;

static void work_until_settled(struct worker *worker, struct topo_writer *writer, bool once)
{
    do {
        const topo_change *changes;
        topo_writer_poll(writer);
        size_t count = MIN(topo_writer_changes(writer, &changes), ARRAY_LEN(worker->handed));
        if (count && !worker->handed_count) {
            memcpy(worker->handed, changes, count * sizeof(*changes));
            topo_writer_consume(writer, count);
            worker->handed_count = count;
        } else if (!once) {
            sched_yield();
        }
    } while (!once && (!topo_writer_settled(writer) || worker->handed_count));
}

#define THREADED_ROUNDS 12

static void *run_worker(void *argument)
{
    struct worker *worker = argument;
    struct topo_writer *writer = topo_writer_attach(rig.topo, worker->number);
    seed = 1000 + worker->number;
    for (unsigned feed = worker->number; feed < FEEDS; feed += RIG_WRITERS)
        open_feed(writer, feed);
    for (unsigned round = 0; round < scaled(THREADED_ROUNDS); round++) {
        while (rounds_allowed <= round) {
            topo_writer_sleep(writer);
            sched_yield();
        }
        topo_writer_wake(writer);
        for (unsigned i = 0; i < 600; i++) {
            act(writer, worker->number + RIG_WRITERS * below(FEEDS / RIG_WRITERS), 24);
            if (chance(30))
                work_until_settled(worker, writer, true);
        }
        work_until_settled(worker, writer, false);
        worker->rounds_done++;
    }
    topo_writer_detach(writer);
    return NULL;
}

static void publish_round(struct worker *workers, unsigned round)
{
    for (unsigned done = 0; done < RIG_WRITERS; sched_yield()) {
        done = 0;
        for (struct worker *worker = workers; worker != workers + RIG_WRITERS; worker++) {
            done += worker->rounds_done > round;
            size_t count = worker->handed_count;
            catalog_apply(rig.catalog, worker->handed, count);
            if (count)
                worker->handed_count = 0;
        }
    }
}

Test(property, edges_equal_the_reference_with_racing_workers, .init = start_with_tags,
     .fini = rig_stop)
{
    static struct worker workers[RIG_WRITERS];
    json_t *seen = json_object();
    size_t edges = 0;
    seed = 7;
    new_world();
    for (unsigned i = 0; i < RIG_WRITERS; i++) {
        topo_writer_detach(rig.writers[i]);
        rig.writers[i] = NULL;
        workers[i].number = i;
        cr_assert_eq(pthread_create(&workers[i].thread, NULL, run_worker, &workers[i]), 0);
    }
    for (unsigned round = 0; round < scaled(THREADED_ROUNDS); round++) {
        rounds_allowed++;
        publish_round(workers, round);
        edges += check_against_reference(seen);
    }
    for (unsigned i = 0; i < RIG_WRITERS; i++)
        pthread_join(workers[i].thread, NULL);
    cr_assert_gt(edges, 0);
    json_decref(seen);
}
