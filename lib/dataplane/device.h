/*
 * A DPDK port with its queues and buffers. device.c takes every kind through the same steps, and a
 * `struct driver` supplies what differs. One worker reads a receive queue. Workers that have to
 * share a transmit queue take turns under a lock that they only ever try.
 */
#pragma once

#include <rte_ethdev.h>

#include "base/counter.h"
#include "base/spinlock.h"
#include "config/config.h"
#include "dataplane/steering.h"
#include "net/net.h"

#define QUEUES_MAX CONFIG_WORKERS_MAX
#define BURST 64
#define INBOX_SIZE 1024 /* frames on their way from other workers */
#define DEFAULT_MTU 1500

struct device;

/* Every function is optional. */
struct driver {
    const char *vdev;    /* DPDK's name for the driver of a virtual device */
    const char *advice;  /* what to do when DPDK cannot start it */
    uint32_t ring_size;  /* the default; 0 to suit the number of peers */
    bool is_hardware;    /* DPDK knows its MTU, offloads and RSS, and its rings hold our buffers */
    bool needs_mac;      /* the driver's own address is random, or is the other end's */
    bool has_spare_fd;   /* attaching it opens a descriptor that only looks like a queue's */
    bool counts_retries; /* its `oerrors` grows whenever it hands a frame back to be sent again */

    /* Before EAL starts: finds what stands in the way, and settles `mtu` and `rx_queues`. */
    bool (*inspect)(struct device *device, struct error *error);
    /* Whether the process may have a ring of `ring_size` frames. */
    bool (*affords_ring)(const struct device *device);
    /* Appends the driver's arguments, each after a comma. */
    void (*write_arguments)(const struct device *device, struct buf *out);
    /* Recognises a descriptor that is readable while frames wait in a receive queue. */
    bool (*is_queue_fd)(int fd);
    /* Once the queues exist, and before the port starts. */
    bool (*tune)(struct device *device, struct error *error);
    /* Stands in for rte_eth_tx_burst() on a device's only queue. */
    uint16_t (*send)(const struct device *device, struct rte_mbuf **frames, uint16_t count);
    bool (*is_link_up)(const struct device *device);
    /* Frames lost since the last call that DPDK does not count. */
    uint64_t (*take_hidden_losses)(const struct device *device);
};

extern const struct driver driver_af_packet, driver_af_xdp, driver_memif, driver_pci, driver_tap;

struct tx_queue {
    CACHE_ALIGNED struct spinlock lock;
};

struct device {
    struct config_device id;
    const struct driver *driver;
    const struct config_port *port; /* the first that names it; only until it is open */
    uint32_t mtu;                   /* the largest of its ports' */
    uint32_t ring_size;
    uint16_t rx_queues;
    uint16_t tx_queues;
    unsigned workers;

    /* The stacks' interfaces on this device. */
    struct {
        uint16_t vlan;
        uint8_t index;
    } interfaces[CONFIG_PORTS_MAX];
    unsigned interface_count;

    uint16_t port_id;
    bool has_port;
    struct rte_mempool *pool;
    uint8_t mac[NET_MAC_LEN];
    bool has_rss;
    bool verifies_checksums;
    bool finishes_checksums;
    int queue_fds[QUEUES_MAX]; /* the driver's own, or -1 */
    int helper_fd;             /* ours, or -1 */
    struct tx_queue tx[QUEUES_MAX];

    /* The control thread's. */
    bool was_link_up;
    uint64_t hidden_losses;
    uint64_t losses_logged;
};

struct dataplane_options;

struct device_list {
    struct device *items;
    size_t len;
    uint8_t device_of_port[CONFIG_PORTS_MAX];
};

/* Groups the ports by device and inspects each. Call devices_close() in either case. */
bool devices_plan(struct device_list *devices, const struct dataplane_options *options,
                  struct error *error);
bool device_open(struct device *device, const struct steering *steering, struct error *error);
void devices_close(struct device_list *devices);

/* Room for a whole frame. Hardware counts it in kilobytes, and the kernel puts headers in front. */
static inline uint32_t device_frame_room(const struct device *device)
{
    uint32_t frame = MAX(device->mtu, DEFAULT_MTU) + 2 * NET_LINK_OVERHEAD;
    return device->driver->is_hardware ? RTE_ALIGN_CEIL(frame, 1024)
                                       : RTE_ALIGN_CEIL(frame + 256, 512);
}

/* An upper bound on the EAL memory that opening it takes. */
size_t device_memory(const struct device *device);
bool device_is_link_up(const struct device *device);

/* Sets the error to "port NAME: ...". Is false. */
#define device_fail(device, error, format, ...) \
    error_set(error, "port %s: " format, (device)->id.name, ##__VA_ARGS__)
