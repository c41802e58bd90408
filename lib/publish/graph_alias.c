/* Finding a vertex by any of the things it goes by. A key is a type octet and a value. */
#include "base/text.h"
#include "publish/graph_builder.h"

#define SYSTEM_ID_LEN 6

enum alias_type {
    ALIAS_NODE_ID,
    ALIAS_NAME,
    ALIAS_ROUTER_ID,
    ALIAS_SYSTEM_ID,
    ALIAS_ROUTER_IN_AS,
};

struct __attribute__((packed)) router_in_as {
    uint64_t rd;
    uint32_t as;
    struct addr id;
};

static struct graph_text add_alias(struct graph *graph, uint32_t vertex, enum alias_type type,
                                   const void *value, size_t len)
{
    struct graph_text key = {graph->text.len, 1 + len};
    buf_put_u8(&graph->text, type);
    buf_put(&graph->text, value, len);
    multimap_add(&graph->alias_index, value, len, (uint32_t)graph->aliases.len);
    VEC_PUSH(&graph->aliases, (struct graph_alias){key, vertex});
    return (struct graph_text){key.at + 1, len};
}

static bool is_among(const uint32_t *found, size_t count, uint32_t vertex)
{
    while (count && found[count - 1] != vertex)
        count--;
    return count;
}

/* `from_bgp` picks either the vertices that BGP describes (RFC 9086), or all the others. */
static size_t collect(const struct graph *graph, enum alias_type type, struct cursor value,
                      bool from_bgp, uint32_t *found, size_t max)
{
    size_t count = 0;
    struct multimap_search search = multimap_search(&graph->alias_index, value.at, value.len);
    for (uint32_t position; count < max && multimap_next(&search, &position);) {
        const struct graph_alias *alias = &graph->aliases.items[position];
        const struct vertex *vertex = &graph->vertices.items[alias->vertex];
        struct cursor key = graph_text(graph, alias->key);
        if (key.at[0] == type && cursor_equal(cursor_of(key.at + 1, key.len - 1), value) &&
            (vertex->key.router.family == BGPLS_BGP) == from_bgp && vertex_is_present(vertex) &&
            !is_among(found, count, alias->vertex))
            found[count++] = alias->vertex;
    }
    return count;
}

/* A router that both an IGP and BGP describe means its IGP vertex, where its links are. */
static size_t find(const struct graph *graph, enum alias_type type, const void *value, size_t len,
                   uint32_t *found, size_t max)
{
    size_t count = collect(graph, type, cursor_of(value, len), false, found, max);
    return count ? count : collect(graph, type, cursor_of(value, len), true, found, max);
}

static uint32_t find_sole(const struct graph *graph, enum alias_type type, const void *value,
                          size_t len)
{
    uint32_t found[2];
    return find(graph, type, value, len, found, 2) == 1 ? found[0] : GRAPH_NONE;
}

void graph_add_node_id(struct graph *graph, uint32_t vertex, const struct object_id *id)
{
    add_alias(graph, vertex, ALIAS_NODE_ID, id, sizeof(*id));
}

struct graph_text graph_add_name(struct graph *graph, uint32_t vertex, struct cursor name)
{
    return add_alias(graph, vertex, ALIAS_NAME, name.at, name.len);
}

void graph_add_system_id(struct graph *graph, uint32_t vertex)
{
    const struct bgpls_router *router = &graph->vertices.items[vertex].key.router;
    if (router->id_len == SYSTEM_ID_LEN)
        add_alias(graph, vertex, ALIAS_SYSTEM_ID, router->id, SYSTEM_ID_LEN);
}

void graph_add_router_id(struct graph *graph, uint32_t vertex, const struct addr *id)
{
    struct vertex *owner = &graph->vertices.items[vertex];
    if (id->family == ADDR_NONE || addr_equal(id, &owner->router_id))
        return;
    if (owner->router_id.family == ADDR_NONE || addr_compare(id, &owner->router_id) < 0)
        owner->router_id = *id;
    struct router_in_as key = {owner->key.router.rd, owner->key.router.as, *id};
    add_alias(graph, vertex, ALIAS_ROUTER_ID, id, sizeof(*id));
    add_alias(graph, vertex, ALIAS_ROUTER_IN_AS, &key, sizeof(key));
}

uint32_t graph_find_node(const struct graph *graph, const struct object_id *id)
{
    return find_sole(graph, ALIAS_NODE_ID, id, sizeof(*id));
}

uint32_t graph_find_router(const struct graph *graph, const struct bgpls_router *router,
                           const struct addr *id)
{
    struct router_in_as key = {router->rd, router->as, *id};
    return find_sole(graph, ALIAS_ROUTER_IN_AS, &key, sizeof(key));
}

/* As in 0000.0000.0001. */
static bool parse_system_id(const char *text, uint8_t id[SYSTEM_ID_LEN])
{
    if (strlen(text) != 14 || text[4] != '.' || text[9] != '.')
        return false;
    for (size_t i = 0; i < SYSTEM_ID_LEN; i++) {
        const char *pair = text + 2 * i + i / 2;
        int high = text_hex_digit(pair[0]), low = text_hex_digit(pair[1]);
        if (high < 0 || low < 0)
            return false;
        id[i] = (uint8_t)(high << 4 | low);
    }
    return true;
}

size_t graph_find(const struct graph *graph, const char *text, uint32_t *found, size_t max)
{
    struct object_id id;
    struct addr addr;
    uint8_t system_id[SYSTEM_ID_LEN];
    size_t count = 0;
    /* Ids come first: a router can give itself any name, another router's id included. */
    if (object_id_parse(text, &id))
        count = find(graph, ALIAS_NODE_ID, &id, sizeof(id), found, max);
    else if (addr_parse(text, &addr))
        count = find(graph, ALIAS_ROUTER_ID, &addr, sizeof(addr), found, max);
    else if (parse_system_id(text, system_id))
        count = find(graph, ALIAS_SYSTEM_ID, system_id, sizeof(system_id), found, max);
    return count ? count : find(graph, ALIAS_NAME, text, strlen(text), found, max);
}
