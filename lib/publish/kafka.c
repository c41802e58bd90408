/* Kafka, through librdkafka: keyed by object id, with tombstones, for a compacted topic. */
#include <librdkafka/rdkafka.h>

#include "base/log.h"
#include "publish/broker_driver.h"

#define TOPIC_CHARACTERS "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789._-"
#define TOPIC_LEN_MAX 249

struct kafka {
    rd_kafka_conf_t *settings;
    char *topic_name;

    /* First a consumer, which reads the topic, and then a producer. */
    rd_kafka_t *handle;
    rd_kafka_topic_t *topic;
    rd_kafka_queue_t *fetched;
    VEC(bool) is_read; /* for each partition */
    size_t unread;
    struct buf key;
    struct error trouble; /* the client's latest complaint, which says more than a timeout does */
    bool has_failed;
};

/* The operator's properties come after these, and so win. */
static const struct publish_property defaults[] = {
    {"client.id", "seam"},
    {"enable.idempotence", "true"},    /* a retry must not overtake a later change */
    {"partitioner", "murmur2_random"}, /* as Java's clients choose */
    {"allow.auto.create.topics", "false"},
    {"queue.buffering.max.kbytes", "16384"},
    {"queued.max.messages.kbytes", "16384"},
    {"fetch.wait.max.ms", "50"},
};

/* Reading the topic back depends on these. */
static const struct publish_property fixed[] = {
    {"enable.partition.eof", "true"},
    {"enable.auto.commit", "false"},
    {"auto.offset.reset", "earliest"},
};

static void on_log(const rd_kafka_t *handle, int level, const char *facility, const char *text)
{
    (void)handle, (void)level;
    log_debug("kafka: %s: %s", facility, text);
}

static void on_error(rd_kafka_t *handle, int code, const char *reason, void *context)
{
    (void)handle;
    struct kafka *kafka = context;
    bool is_all_down = code == RD_KAFKA_RESP_ERR__ALL_BROKERS_DOWN;
    if (!kafka->has_failed && !(is_all_down && *kafka->trouble.text)) {
        /* The time in "(after 3ms in state ...)" would make every attempt a new log line. */
        const char *timing = strstr(reason, " (after ");
        error_format(&kafka->trouble, "%.*s", timing ? (int)(timing - reason) : -1, reason);
    }
    /* A cluster that was away altogether may be back without its data. */
    kafka->has_failed |= is_all_down || code == RD_KAFKA_RESP_ERR__FATAL;
}

static void on_delivery(rd_kafka_t *handle, const rd_kafka_message_t *message, void *context)
{
    (void)handle;
    struct kafka *kafka = context;
    if (message->err && !kafka->has_failed) {
        error_format(&kafka->trouble, "a message was refused: %s", rd_kafka_err2str(message->err));
        kafka->has_failed = true;
    }
}

static bool set_properties(rd_kafka_conf_t *settings, const struct publish_property *properties,
                           size_t count, struct error *error)
{
    for (size_t i = 0; i < count; i++) {
        char why[256];
        rd_kafka_conf_res_t result =
            rd_kafka_conf_set(settings, properties[i].name, properties[i].value, why, sizeof(why));
        /* librdkafka's own words would quote the value, which may be a secret. */
        if (result != RD_KAFKA_CONF_OK)
            return error_set(error, "export.kafka.properties: %s: librdkafka %s",
                             properties[i].name,
                             result == RD_KAFKA_CONF_UNKNOWN ? "has no such property"
                                                             : "does not accept that value");
    }
    return true;
}

static void kafka_destroy(void *client)
{
    struct kafka *kafka = client;
    rd_kafka_conf_destroy(kafka->settings);
    buf_free(&kafka->key);
    free(kafka->topic_name);
    free(kafka);
}

static void *kafka_create(const struct publish_options *all, struct error *error)
{
    const struct publish_kafka_options *options = &all->kafka;
    size_t len = strlen(options->topic);
    if (!len || len > TOPIC_LEN_MAX || options->topic[strspn(options->topic, TOPIC_CHARACTERS)]) {
        error_format(error, "export.kafka.topic: expected 1 to %d letters, digits, '.', '_' or '-'",
                     TOPIC_LEN_MAX);
        return NULL;
    }
    struct kafka *kafka = xcalloc(1, sizeof(*kafka));
    rd_kafka_conf_t *settings = kafka->settings = rd_kafka_conf_new();
    kafka->topic_name = xstrdup(options->topic);
    rd_kafka_conf_set_opaque(settings, kafka);
    rd_kafka_conf_set_log_cb(settings, on_log);
    rd_kafka_conf_set_error_cb(settings, on_error);
    rd_kafka_conf_set_dr_msg_cb(settings, on_delivery);

    struct publish_property brokers = {"bootstrap.servers", options->brokers};
    if (set_properties(settings, &brokers, 1, error) &&
        set_properties(settings, defaults, ARRAY_LEN(defaults), error) &&
        set_properties(settings, options->properties, options->property_count, error) &&
        set_properties(settings, fixed, ARRAY_LEN(fixed), error))
        return kafka;
    kafka_destroy(kafka);
    return NULL;
}

static void kafka_disconnect(void *client)
{
    struct kafka *kafka = client;
    if (!kafka->handle)
        return;
    for (size_t partition = 0; partition < kafka->is_read.len; partition++)
        rd_kafka_consume_stop(kafka->topic, (int32_t)partition);
    VEC_FREE(&kafka->is_read);
    if (kafka->fetched)
        rd_kafka_queue_destroy(kafka->fetched);
    if (rd_kafka_type(kafka->handle) == RD_KAFKA_PRODUCER) {
        rd_kafka_purge(kafka->handle, RD_KAFKA_PURGE_F_QUEUE | RD_KAFKA_PURGE_F_INFLIGHT);
        rd_kafka_poll(kafka->handle, 0);
    }
    if (kafka->topic)
        rd_kafka_topic_destroy(kafka->topic);
    rd_kafka_destroy(kafka->handle);
    kafka->handle = NULL;
    kafka->topic = NULL;
    kafka->fetched = NULL;
}

static bool open_as(struct kafka *kafka, rd_kafka_type_t type, struct error *error)
{
    kafka_disconnect(kafka);
    kafka->has_failed = false;
    *kafka->trouble.text = '\0';
    rd_kafka_conf_t *settings = rd_kafka_conf_dup(kafka->settings);
    kafka->handle = rd_kafka_new(type, settings, error->text, sizeof(error->text));
    if (!kafka->handle) {
        rd_kafka_conf_destroy(settings);
        return false;
    }
    kafka->topic = rd_kafka_topic_new(kafka->handle, kafka->topic_name, NULL);
    return kafka->topic || error_set(error, "%s", rd_kafka_err2str(rd_kafka_last_error()));
}

/* Serves the client's callbacks, and turns `result` into a failure if one of them saw one. */
static enum broker_result unless_failed(struct kafka *kafka, enum broker_result result,
                                        struct error *error)
{
    rd_kafka_poll(kafka->handle, 0);
    if (!kafka->has_failed)
        return result;
    *error = kafka->trouble;
    return BROKER_FAILED;
}

static rd_kafka_resp_err_t count_partitions(struct kafka *kafka, size_t *count, struct error *error)
{
    const rd_kafka_metadata_t *metadata;
    rd_kafka_resp_err_t code =
        rd_kafka_metadata(kafka->handle, 0, kafka->topic, &metadata, BROKER_CALL_MS);
    if (!code) {
        code = metadata->topic_cnt ? metadata->topics->err : RD_KAFKA_RESP_ERR__UNKNOWN_TOPIC;
        *count = code ? 0 : (size_t)metadata->topics->partition_cnt;
        rd_kafka_metadata_destroy(metadata);
    }
    if (code && unless_failed(kafka, BROKER_DONE, error) == BROKER_DONE)
        error_format(error, "topic %s: %s", kafka->topic_name, rd_kafka_err2str(code));
    return code;
}

/* A topic that the broker created unasked would not be compacted, and would drop old objects. */
static void create_topic(struct kafka *kafka, struct error *error)
{
    rd_kafka_NewTopic_t *topic =
        rd_kafka_NewTopic_new(kafka->topic_name, -1, -1, error->text, sizeof(error->text));
    if (!topic)
        return;
    rd_kafka_NewTopic_set_config(topic, "cleanup.policy", "compact");
    rd_kafka_queue_t *queue = rd_kafka_queue_new(kafka->handle);
    rd_kafka_CreateTopics(kafka->handle, &topic, 1, NULL, queue);
    rd_kafka_event_t *event = rd_kafka_queue_poll(queue, BROKER_CALL_MS);
    rd_kafka_resp_err_t code = event ? rd_kafka_event_error(event) : RD_KAFKA_RESP_ERR__TIMED_OUT;
    if (!code) {
        size_t count;
        const rd_kafka_topic_result_t **results =
            rd_kafka_CreateTopics_result_topics(rd_kafka_event_CreateTopics_result(event), &count);
        code = count ? rd_kafka_topic_result_error(results[0]) : code;
    }
    if (code)
        error_format(error, "cannot create topic %s (%s): create it with cleanup.policy=compact",
                     kafka->topic_name, rd_kafka_err2str(code));
    else
        error_format(error, "topic %s has just been created", kafka->topic_name);
    rd_kafka_event_destroy(event);
    rd_kafka_queue_destroy(queue);
    rd_kafka_NewTopic_destroy(topic);
}

static bool kafka_connect(void *client, struct error *error)
{
    struct kafka *kafka = client;
    if (!open_as(kafka, RD_KAFKA_CONSUMER, error))
        return false;
    rd_kafka_resp_err_t code = count_partitions(kafka, &kafka->unread, error);
    if (code == RD_KAFKA_RESP_ERR_UNKNOWN_TOPIC_OR_PART)
        create_topic(kafka, error);
    if (code)
        return false;

    /* The simple consumer joins no group, so it needs no rights to one and leaves no trace. */
    kafka->fetched = rd_kafka_queue_new(kafka->handle);
    while (kafka->is_read.len < kafka->unread) {
        if (rd_kafka_consume_start_queue(kafka->topic, (int32_t)kafka->is_read.len,
                                         RD_KAFKA_OFFSET_BEGINNING, kafka->fetched) != 0)
            return error_set(error, "cannot read: %s", rd_kafka_err2str(rd_kafka_last_error()));
        VEC_PUSH(&kafka->is_read, false);
    }
    return true;
}

static enum broker_result kafka_read(void *client, struct inventory *inventory, struct error *error)
{
    struct kafka *kafka = client;
    if (!kafka->unread)
        return open_as(kafka, RD_KAFKA_PRODUCER, error) ? BROKER_DONE : BROKER_FAILED;
    rd_kafka_message_t *message = rd_kafka_consume_queue(kafka->fetched, BROKER_POLL_MS);
    if (!message)
        return unless_failed(kafka, BROKER_BUSY, error);

    enum broker_result result = BROKER_BUSY;
    if (message->err == RD_KAFKA_RESP_ERR__PARTITION_EOF) {
        kafka->unread -= !kafka->is_read.items[message->partition];
        kafka->is_read.items[message->partition] = true;
    } else if (message->err) {
        result = broker_fail(error, "cannot read the topic", rd_kafka_err2str(message->err));
    } else {
        /* A tombstone needs no kind. */
        inventory_note(inventory, cursor_of(message->key, message->key_len), KIND_OPAQUE,
                       cursor_of(message->payload, message->len));
    }
    rd_kafka_message_destroy(message);
    return result;
}

static enum broker_result kafka_write(void *client, const struct broker_message *message,
                                      struct error *error)
{
    struct kafka *kafka = client;
    struct cursor value = message->is_delete ? cursor_of(NULL, 0) : message->json;
    kafka->key.len = 0;
    buf_put_hex(&kafka->key, &message->id, sizeof(message->id));
    if (rd_kafka_produce(kafka->topic, RD_KAFKA_PARTITION_UA, RD_KAFKA_MSG_F_COPY, (void *)value.at,
                         value.len, kafka->key.data, kafka->key.len, NULL) == 0)
        return unless_failed(kafka, BROKER_DONE, error);

    rd_kafka_resp_err_t code = rd_kafka_last_error();
    if (code == RD_KAFKA_RESP_ERR_MSG_SIZE_TOO_LARGE)
        return BROKER_TOO_LARGE;
    if (code != RD_KAFKA_RESP_ERR__QUEUE_FULL)
        return broker_fail(error, "cannot write", rd_kafka_err2str(code));
    rd_kafka_poll(kafka->handle, BROKER_POLL_MS);
    return unless_failed(kafka, BROKER_BUSY, error);
}

static enum broker_result kafka_settle(void *client, struct error *error)
{
    struct kafka *kafka = client;
    bool is_busy = rd_kafka_flush(kafka->handle, BROKER_POLL_MS) != RD_KAFKA_RESP_ERR_NO_ERROR;
    return unless_failed(kafka, is_busy ? BROKER_BUSY : BROKER_DONE, error);
}

static bool kafka_probe(void *client, struct error *error)
{
    size_t partitions;
    return unless_failed(client, BROKER_DONE, error) == BROKER_DONE &&
           count_partitions(client, &partitions, error) == RD_KAFKA_RESP_ERR_NO_ERROR;
}

const struct broker_driver kafka_driver = {
    .name = "kafka",
    .create = kafka_create,
    .destroy = kafka_destroy,
    .connect = kafka_connect,
    .disconnect = kafka_disconnect,
    .read = kafka_read,
    .write = kafka_write,
    .settle = kafka_settle,
    .probe = kafka_probe,
};
