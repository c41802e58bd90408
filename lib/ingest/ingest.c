/* The control thread's side. It waits for the workers only during a reload's grace period. */
#include <urcu/urcu-qsbr.h>

#include "config/config.h"
#include "ingest/internal.h"

struct ingest *ingest_create(const struct ingest_options *options, const struct config *config,
                             uint64_t now)
{
    struct ingest *ingest = xcalloc(1, sizeof(*ingest));
    ingest->options = *options;
    ingest->config = config;
    ingest->generation = 1;
    ingest->started_at = now;
    ingest->workers = xcalloc_aligned(options->workers * sizeof(*ingest->workers));
    return ingest;
}

void ingest_destroy(struct ingest *ingest)
{
    if (!ingest)
        return;
    for (unsigned i = 0; i < ingest->options.workers; i++)
        directory_free(&ingest->workers[i].directory);
    free(ingest->workers);
    free(ingest);
}

void ingest_configure(struct ingest *ingest, const struct config *config)
{
    atomic_store_explicit(&ingest->config, config, memory_order_release);
    atomic_fetch_add_explicit(&ingest->generation, 1, memory_order_release);
    urcu_qsbr_synchronize_rcu();
}

static size_t count_learning_workers(const struct ingest *ingest)
{
    size_t learning = 0;
    for (unsigned i = 0; i < ingest->options.workers; i++) {
        learning += atomic_load_explicit(&ingest->workers[i].learnt_generation,
                                         memory_order_acquire) != ingest->generation;
    }
    return learning;
}

bool ingest_ready(struct ingest *ingest, uint64_t now)
{
    if (ingest->is_ready)
        return true;
    if (!count_learning_workers(ingest)) {
        ingest->is_ready = true;
    } else if (now >= ingest->started_at + ingest_config(ingest)->ready_timeout * SECONDS) {
        log_warning(
            "the time limit for `ready` has passed, and not every neighbor has sent End-of-RIB");
        ingest->is_ready = true;
    }
    return ingest->is_ready;
}

void ingest_shut_down(struct ingest *ingest)
{
    ingest->is_stopping = true;
}

bool ingest_is_shut_down(const struct ingest *ingest)
{
    for (unsigned i = 0; i < ingest->options.workers; i++) {
        if (!ingest->workers[i].has_stopped)
            return false;
    }
    return true;
}
