/* /v1/topology?format=: the stitched graph in other programs' formats. */
#include "publish/api.h"
#include "publish/format.h"

/* Each may keep a graph of its own alive. */
#define EXPORTS_MAX 8

static const struct graph_format *const formats[] = {&format_ietf, &format_dot, &format_graphml};

struct graph_export {
    struct http_task task;
    struct api *api;
    const struct graph_format *format;
    struct filter filter;
    uint64_t version;
    struct graph *graph;
    size_t position; /* through the vertices, and on through the arcs */
    size_t vertices_written, arcs_written;
};

static bool is_wanted(const struct graph_export *export, size_t position)
{
    const struct vertex *vertex = &export->graph->vertices.items[position];
    struct object_traits traits = {{vertex->key.router.as, vertex->key.router.as}, vertex->tags};
    bool may_have_tags = vertex->name.len != 0;
    return vertex_is_present(vertex) && (may_have_tags || !export->filter.tags.len) &&
           filter_accepts(&export->filter, export->api->catalog, traits);
}

static void write_next(struct graph_export *export, struct buf *out)
{
    const struct graph *graph = export->graph;
    size_t position = export->position++;
    if (position < graph->vertices.len) {
        if (is_wanted(export, position))
            export->format->write_vertex(out, graph, &graph->vertices.items[position],
                                         export->vertices_written++ == 0);
        return;
    }
    const struct arc *arc = &graph->arcs.items[position - graph->vertices.len];
    if (arc->is_usable && is_wanted(export, arc->from) && is_wanted(export, arc->to))
        export->format->write_arc(out, graph, arc, export->arcs_written++ == 0);
}

static enum http_progress step_export(struct http_task *task, struct slice *slice)
{
    struct graph_export *export = CONTAINER_OF(task, struct graph_export, task);
    const struct graph_format *format = export->format;
    if (!export->graph) {
        export->graph = graph_cache_get(&export->api->graphs, export->version, slice);
        if (!export->graph)
            return HTTP_MORE;
        buf_puts(http_stream(task, format->content_type), format->head);
    }
    struct buf *out = http_stream(task, format->content_type);
    while (export->position < export->graph->vertices.len + export->graph->arcs.len) {
        if (!slice_may_write(slice, out))
            return HTTP_MORE;
        write_next(export, out);
    }
    bool is_empty = !export->vertices_written && format->empty_tail;
    buf_puts(out, is_empty ? format->empty_tail : format->tail);
    return HTTP_DONE;
}

static void destroy_export(struct http_task *task)
{
    struct graph_export *export = CONTAINER_OF(task, struct graph_export, task);
    export->api->export_count--;
    graph_release(export->graph);
    filter_free(&export->filter);
    free(export);
}

static const struct graph_format *find_format(struct http_connection *connection, const char *name)
{
    for (size_t i = 0; i < ARRAY_LEN(formats); i++) {
        if (strcmp(name, formats[i]->name) == 0)
            return formats[i];
    }
    struct buf names = {0};
    for (size_t i = 0; i < ARRAY_LEN(formats); i++)
        buf_printf(&names, ", %s", formats[i]->name);
    http_fail(connection, 400, "format: \"%.64s\" is not one of json%s", name, buf_string(&names));
    buf_free(&names);
    return NULL;
}

void api_get_export(struct api *api, struct http_connection *connection,
                    const struct request *request)
{
    const struct graph_format *format =
        find_format(connection, request_parameter(request, "format"));
    struct filter filter;
    bool raw;
    if (!format)
        return;
    if (request_parameter(request, "kind") || request_parameter(request, "raw")) {
        http_fail(connection, 400,
                  "format=%s takes as= and tag=, but not kind= or raw=", format->name);
        return;
    }
    if (api->export_count == EXPORTS_MAX) {
        http_fail(connection, 503, "the limit of %d exports under way is reached", EXPORTS_MAX);
        return;
    }
    if (!api_read_filter(connection, request, &filter, &raw))
        return;

    struct graph_export *export = xcalloc(1, sizeof(*export));
    *export = (struct graph_export){
        .task = {.step = step_export, .destroy = destroy_export},
        .api = api,
        .format = format,
        .filter = filter,
        .version = graph_cache_version(&api->graphs),
    };
    api->export_count++;
    http_start(connection, &export->task);
}
