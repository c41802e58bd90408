/* The delta stream, a line a change. */
#include "base/clock.h"
#include "names.h"
#include "output.h"

#define TIME_OF_DAY_AT 11 /* in RFC 3339 */
#define TIME_OF_DAY_LEN 12

struct watch {
    struct names names;
    json_t *summaries; /* by id, since a delete says nothing about its object */
    struct buf line;
    bool hides_nodes; /* they are in the stream only for their names */
    bool shows_snapshot;
    bool in_snapshot;
    bool has_begun;
    bool is_ready;
};

static void start_line(struct watch *watch, const json_t *record)
{
    struct buf time = {0};
    if (strlen(member_text(record, "time")) > TIME_OF_DAY_AT + TIME_OF_DAY_LEN)
        put_value(&time, member(record, "time"));
    else
        buf_put_time(&time, clock_wall());
    buf_printf(&watch->line, "%.*s  ", TIME_OF_DAY_LEN, buf_string(&time) + TIME_OF_DAY_AT);
    buf_free(&time);
}

static void print_change(struct watch *watch, const json_t *record, char sign)
{
    struct buf *line = &watch->line, kind = {0};
    put_value(&kind, member(record, "kind"));
    start_line(watch, record);
    buf_printf(line, "%c %-9s  ", sign, buf_string(&kind));
    put_short_id(line, member(record, "id"));
    const json_t *summary = json_object_get(watch->summaries, member_text(record, "id"));
    if (summary)
        buf_printf(line, "  %s", json_string_value(summary));
    print_line(line);
    buf_free(&kind);
}

static void take_change(struct watch *watch, const json_t *record, bool is_delete)
{
    const char *id = member_text(record, "id");
    bool is_node = strcmp(member_text(record, "kind"), "node") == 0;
    if (is_node && !is_delete)
        names_learn(&watch->names, record);
    if (is_node && watch->hides_nodes)
        return;

    char sign = is_delete ? '-' : json_object_get(watch->summaries, id) ? '~' : '+';
    if (!is_delete) {
        put_summary(&watch->line, &watch->names, record);
        json_object_set_new(watch->summaries, id, json_string(buf_string(&watch->line)));
        watch->line.len = 0;
    }
    if (!watch->in_snapshot || watch->shows_snapshot)
        print_change(watch, record, sign);
    if (is_delete)
        json_object_del(watch->summaries, id);
}

static void end_snapshot(struct watch *watch, const json_t *record)
{
    start_line(watch, record);
    size_t count = json_object_size(watch->summaries);
    buf_printf(&watch->line, "%s %zu object%s%s",
               watch->has_begun ? "changes were missed; now watching" : "watching", count,
               count == 1 ? "" : "s", watch->is_ready ? "" : "; the collector is still learning");
    print_line(&watch->line);
    watch->in_snapshot = false;
    watch->has_begun = true;
}

static void take_record(void *context, const struct record *record)
{
    struct watch *watch = context;
    const char *op = member_text(record->json, "op");
    bool is_ready = json_is_true(member(record->json, "ready"));
    if (strcmp(op, "upsert") == 0 || strcmp(op, "delete") == 0) {
        take_change(watch, record->json, strcmp(op, "delete") == 0);
    } else if (strcmp(op, "snapshot_begin") == 0) {
        watch->in_snapshot = true;
        json_object_clear(watch->summaries);
    } else if (strcmp(op, "snapshot_end") == 0) {
        watch->is_ready = is_ready;
        end_snapshot(watch, record->json);
    } else if (is_ready != watch->is_ready) {
        watch->is_ready = is_ready;
        start_line(watch, record->json);
        buf_puts(&watch->line,
                 is_ready ? "the collector is ready" : "the collector is still learning");
        print_line(&watch->line);
    }
}

bool run_watch(const struct invocation *call, struct error *error)
{
    const char *kinds = call->options[OPT_KIND];
    if (call->options[OPT_JSON]) {
        struct query query = query_objects(call, "/v1/deltas", kinds);
        return client_print(call->client, &query, error);
    }

    struct watch watch = {
        .summaries = json_object(),
        .hides_nodes = kinds && !strstr(kinds, "node"),
        .shows_snapshot = call->options[OPT_SNAPSHOT],
        .has_begun = call->options[OPT_SINCE],
        .is_ready = call->options[OPT_SINCE],
    };
    struct buf with_nodes = {0};
    buf_printf(&with_nodes, "node,%s", kinds ?: "");
    struct query query = query_objects(call, "/v1/deltas", kinds ? buf_string(&with_nodes) : NULL);
    bool is_done = names_load(&watch.names, call->client, error) &&
                   client_each(call->client, &query, take_record, &watch, error);
    buf_free(&with_nodes);
    buf_free(&watch.line);
    json_decref(watch.summaries);
    names_free(&watch.names);
    return is_done;
}
