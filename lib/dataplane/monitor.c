/* What an operator sees of the data plane: log lines and metrics. Control thread only. */
#include <inttypes.h>

#include "base/clock.h"
#include "base/metrics.h"
#include "dataplane/worker.h"

struct metric {
    const char *name;
    enum metric_type type;
    const char *help;
};

enum port_figure {
    PORT_UP,
    PORT_RX_FRAMES,
    PORT_RX_OCTETS,
    PORT_RX_MISSED,
    PORT_RX_ERRORS,
    PORT_TX_FRAMES,
    PORT_TX_OCTETS,
    PORT_TX_DROPPED,
    PORT_FIGURES,
};

static const struct metric port_metrics[PORT_FIGURES] = {
    {"seam_port_up", METRIC_GAUGE, "Whether the device has a link."},
    {"seam_port_received_frames_total", METRIC_COUNTER, "Frames taken from the device."},
    {"seam_port_received_bytes_total", METRIC_COUNTER, "Octets in the frames taken."},
    {"seam_port_missed_frames_total", METRIC_COUNTER, "Frames lost to a full receive ring."},
    {"seam_port_receive_errors_total", METRIC_COUNTER, "Frames that the device found damaged."},
    {"seam_port_sent_frames_total", METRIC_COUNTER, "Frames that the device sent."},
    {"seam_port_sent_bytes_total", METRIC_COUNTER, "Octets in the frames sent."},
    {"seam_port_unsent_frames_total", METRIC_COUNTER, "Frames that the device could not send."},
};

enum worker_figure {
    WORKER_RING_DEPTH,
    WORKER_RING_CAPACITY,
    WORKER_RING_FULL,
    WORKER_HANDED_OVER,
    WORKER_SLEEPS,
    WORKER_FIGURES,
};

static const struct metric worker_metrics[WORKER_FIGURES] = {
    {"seam_ring_depth", METRIC_GAUGE, "Changes in the worker's ring to the control core."},
    {"seam_ring_capacity", METRIC_GAUGE, "Changes that the ring can hold."},
    {"seam_ring_full_total", METRIC_COUNTER, "Turns on which changes waited for room in the ring."},
    {"seam_worker_handed_over_frames_total", METRIC_COUNTER, "Frames passed to another worker."},
    {"seam_worker_sleeps_total", METRIC_COUNTER, "Times that the worker slept for lack of work."},
};

static void read_port(struct dataplane *dataplane, size_t index, uint64_t figures[PORT_FIGURES])
{
    struct device *device = &dataplane->devices.items[index];
    struct rte_eth_stats stats = {0};
    rte_eth_stats_get(device->port_id, &stats);
    /* Later releases of the driver read the same counter, which resets: the sum is still right. */
    if (device->driver->take_hidden_losses)
        device->hidden_losses += device->driver->take_hidden_losses(device);

    figures[PORT_UP] = device_is_link_up(device);
    figures[PORT_RX_FRAMES] = stats.ipackets;
    figures[PORT_RX_OCTETS] = stats.ibytes;
    figures[PORT_RX_MISSED] = stats.imissed + stats.rx_nombuf + device->hidden_losses;
    figures[PORT_RX_ERRORS] = stats.ierrors;
    figures[PORT_TX_FRAMES] = stats.opackets;
    figures[PORT_TX_OCTETS] = stats.obytes;
    figures[PORT_TX_DROPPED] = device->driver->counts_retries ? 0 : stats.oerrors;
    for (unsigned i = 0; i < dataplane->worker_count; i++)
        figures[PORT_TX_DROPPED] += counter_get(&dataplane->workers[i].outlets[index].discarded);
}

static void read_worker(const struct dataplane_worker *worker, uint64_t figures[WORKER_FIGURES])
{
    figures[WORKER_RING_DEPTH] = rte_ring_count(worker->changes);
    figures[WORKER_RING_CAPACITY] = rte_ring_get_capacity(worker->changes);
    figures[WORKER_RING_FULL] = counter_get(&worker->changes_full);
    figures[WORKER_HANDED_OVER] = counter_get(&worker->handed_over);
    figures[WORKER_SLEEPS] = counter_get(&worker->sleeps);
}

/* The control thread never spins, so its CPU time is its work. */
static uint64_t busy_time(const struct dataplane *dataplane, unsigned core)
{
    return core < dataplane->worker_count ? counter_get(&dataplane->workers[core].busy_time)
                                          : clock_read(CLOCK_THREAD_CPUTIME_ID);
}

static void measure_loads(struct dataplane *dataplane, uint64_t now)
{
    for (unsigned core = 0; core <= dataplane->worker_count; core++) {
        struct load *load = &dataplane->loads[core];
        uint64_t busy = busy_time(dataplane, core);
        double share = (double)(busy - load->busy_time) / (double)(now - dataplane->watched_at + 1);
        *load = (struct load){busy, MIN(share, 1)};
    }
    dataplane->watched_at = now;
}

static void log_link_down(const struct device *device)
{
    enum config_device_kind kind = device->id.kind;
    if (kind == CONFIG_DEVICE_MEMIF)
        log_info("port %s: waiting for the other end", device->id.name);
    else if (kind == CONFIG_DEVICE_AF_PACKET || kind == CONFIG_DEVICE_AF_XDP)
        log_warning("port %s: the link is down: check the cable, and run `ip link set %s up`",
                    device->id.name, device->id.target);
    else
        log_warning("port %s: the link is down", device->id.name);
}

void monitor_announce(struct dataplane *dataplane)
{
    for (size_t i = 0; i < dataplane->devices.len; i++) {
        struct device *device = &dataplane->devices.items[i];
        const uint8_t *mac = device->mac;
        const char *steering = device->has_rss ? ", RSS" : ", software hand-over";
        log_info("port %s: MAC " RTE_ETHER_ADDR_PRT_FMT ", MTU %u, ring of %u frames%s%s",
                 device->id.name, mac[0], mac[1], mac[2], mac[3], mac[4], mac[5], device->mtu,
                 device->ring_size, device->workers > 1 ? steering : "",
                 device->verifies_checksums ? ", checksum offload" : "");
        device->was_link_up = device_is_link_up(device);
        if (!device->was_link_up)
            log_link_down(device);
    }
    measure_loads(dataplane, clock_now());
}

void dataplane_watch(struct dataplane *dataplane)
{
    uint64_t now = clock_now(), figures[PORT_FIGURES];
    measure_loads(dataplane, now);
    for (size_t i = 0; i < dataplane->devices.len; i++) {
        struct device *device = &dataplane->devices.items[i];
        read_port(dataplane, i, figures);
        if (figures[PORT_UP] && !device->was_link_up)
            log_info("port %s: the link is up", device->id.name);
        else if (!figures[PORT_UP] && device->was_link_up)
            log_link_down(device);
        device->was_link_up = figures[PORT_UP];

        if (figures[PORT_RX_MISSED] > device->losses_logged)
            log_warning("port %s: %" PRIu64 " frames found its ring full and were sent again: "
                        "if that goes on, raise ring-size or add a worker",
                        device->id.name, figures[PORT_RX_MISSED] - device->losses_logged);
        device->losses_logged = figures[PORT_RX_MISSED];
    }
}

bool dataplane_links_up(const struct dataplane *dataplane)
{
    for (size_t i = 0; i < dataplane->devices.len; i++)
        if (!device_is_link_up(&dataplane->devices.items[i]))
            return false;
    return true;
}

static void write_port_metrics(struct dataplane *dataplane, struct buf *out)
{
    uint64_t figures[CONFIG_PORTS_MAX][PORT_FIGURES] = {{0}};
    for (size_t i = 0; i < dataplane->devices.len; i++)
        read_port(dataplane, i, figures[i]);
    for (unsigned figure = 0; figure < PORT_FIGURES; figure++) {
        const struct metric *metric = &port_metrics[figure];
        metrics_describe(out, metric->name, metric->type, metric->help);
        for (size_t i = 0; i < dataplane->devices.len; i++)
            metrics_sample(out, metric->name, (double)figures[i][figure], "port",
                           dataplane->devices.items[i].id.name, NULL);
    }
}

static void write_worker_metrics(const struct dataplane *dataplane, struct buf *out)
{
    for (unsigned figure = 0; figure < WORKER_FIGURES; figure++) {
        const struct metric *metric = &worker_metrics[figure];
        metrics_describe(out, metric->name, metric->type, metric->help);
        for (unsigned i = 0; i < dataplane->worker_count; i++) {
            uint64_t figures[WORKER_FIGURES];
            char number[16];
            read_worker(&dataplane->workers[i], figures);
            snprintf(number, sizeof(number), "%u", i);
            metrics_sample(out, metric->name, (double)figures[figure], "worker", number, NULL);
        }
    }
}

static void write_core_metric(const struct dataplane *dataplane, const struct metric *metric,
                              struct buf *out)
{
    metrics_describe(out, metric->name, metric->type, metric->help);
    for (unsigned core = 0; core <= dataplane->worker_count; core++) {
        char name[24] = "control";
        if (core < dataplane->worker_count)
            snprintf(name, sizeof(name), "worker%u", core);
        double value = metric->type == METRIC_GAUGE ? dataplane->loads[core].share
                                                    : (double)busy_time(dataplane, core) / SECONDS;
        metrics_sample(out, metric->name, value, "core", name, NULL);
    }
}

void dataplane_write_metrics(struct dataplane *dataplane, struct buf *out)
{
    static const struct metric core_metrics[] = {
        {"seam_core_busy_seconds_total", METRIC_COUNTER, "Time spent working, not polling idly."},
        {"seam_core_busy_ratio", METRIC_GAUGE, "The share of the last second spent working."},
    };
    struct net_stack *stacks[CONFIG_WORKERS_MAX];
    write_port_metrics(dataplane, out);
    write_worker_metrics(dataplane, out);
    for (size_t i = 0; i < ARRAY_LEN(core_metrics); i++)
        write_core_metric(dataplane, &core_metrics[i], out);
    for (unsigned i = 0; i < dataplane->worker_count; i++)
        stacks[i] = dataplane->workers[i].stack;
    net_write_metrics(out, stacks, dataplane->worker_count);
}
