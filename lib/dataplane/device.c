#include "dataplane/device.h"

#include <rte_dev.h>
#include <unistd.h>

#include "dataplane/eal.h"
#include "dataplane/kernel.h"

#define POOL_CACHE 256
#define TX_RING_SIZE 1024
#define PAGE 4096
#define FIRST_FLIGHT 10 /* segments that a peer may send before it hears from us (RFC 6928) */
#define RING_SIZE_MIN 8192
#define RING_SIZE_LAST_RESORT 16
#define RING_OCTETS_MAX (64 << 20)

static const struct driver *const drivers[] = {
    [CONFIG_DEVICE_PCI] = &driver_pci,       [CONFIG_DEVICE_AF_PACKET] = &driver_af_packet,
    [CONFIG_DEVICE_AF_XDP] = &driver_af_xdp, [CONFIG_DEVICE_TAP] = &driver_tap,
    [CONFIG_DEVICE_MEMIF] = &driver_memif,
};

static const struct driver driver_ready_made = {
    .advice = "pass a port that is not started",
    .ring_size = 4096,
    .is_hardware = true,
};

static struct device *find_or_add(struct device_list *devices, const struct config_port *port)
{
    struct device *device = devices->items;
    for (; device < devices->items + devices->len; device++)
        if (strcmp(device->id.name, port->device.name) == 0)
            return device;
    devices->len++;
    *device = (struct device){.id = port->device, .port = port, .rx_queues = 1, .tx_queues = 1};
    device->driver = drivers[port->device.kind];
    device->helper_fd = -1;
    memset(device->queue_fds, -1, sizeof(device->queue_fds));
    return device;
}

static uint32_t default_ring_size(const struct device *device, uint32_t most_peers)
{
    uint32_t wanted = rte_align32pow2(MAX(FIRST_FLIGHT * most_peers, RING_SIZE_MIN));
    uint32_t affordable = rte_align32prevpow2(RING_OCTETS_MAX / device_frame_room(device));
    return device->driver->ring_size ? device->driver->ring_size : MIN(wanted, affordable);
}

/* A default gives way to what the process may lock, and the TCP windows follow it. */
static bool size_ring(struct device *device, uint32_t most_peers, struct error *error)
{
    uint32_t least = device->ring_size ? device->ring_size : RING_SIZE_LAST_RESORT;
    if (!device->ring_size)
        device->ring_size = default_ring_size(device, most_peers);
    for (; device->ring_size >= least; device->ring_size /= 2)
        if (!device->driver->affords_ring || device->driver->affords_ring(device))
            return true;
    return device_fail(device, error,
                       "a ring of %u frames is past the limit on locked memory: raise `ulimit -l`, "
                       "grant CAP_IPC_LOCK, or lower ring-size",
                       least);
}

bool devices_plan(struct device_list *devices, const struct dataplane_options *options,
                  struct error *error)
{
    if (!options->port_count || options->port_count > CONFIG_PORTS_MAX)
        return error_set(error, "expected 1 to %d ports", CONFIG_PORTS_MAX);
    devices->items = xcalloc_aligned(options->port_count * sizeof(struct device));
    for (size_t i = 0; i < options->port_count; i++) {
        const struct config_port *port = &options->ports[i];
        struct device *device = find_or_add(devices, port);
        device->mtu = MAX(device->mtu, port->mtu);
        device->ring_size = MAX(device->ring_size, port->ring_size);
        device->interfaces[device->interface_count].vlan = (uint16_t)port->vlan;
        device->interfaces[device->interface_count++].index = (uint8_t)i;
        devices->device_of_port[i] = (uint8_t)(device - devices->items);
    }
    if (options->ready_port) {
        devices->items->driver = &driver_ready_made;
        devices->items->port_id = *options->ready_port;
    }
    for (struct device *device = devices->items; device < devices->items + devices->len; device++) {
        device->workers = config_worker_count(eal_settings(options));
        if (device->driver->inspect && !device->driver->inspect(device, error))
            return false;
        device->mtu = device->mtu ? device->mtu : DEFAULT_MTU;
        if (!size_ring(device, options->most_peers, error))
            return false;
    }
    return true;
}

static uint16_t buffer_size(const struct device *device)
{
    return device_frame_room(device) + RTE_PKTMBUF_HEADROOM;
}

/* Enough for every ring and cache to be full at once, so that an allocation cannot fail. */
static unsigned buffer_count(const struct device *device)
{
    unsigned per_worker = 2 * POOL_CACHE + INBOX_SIZE + (device->workers + 2) * BURST;
    unsigned count = device->workers * per_worker + 2 * POOL_CACHE;
    if (device->driver->is_hardware)
        count += device->workers * (device->ring_size + TX_RING_SIZE);
    else if (device->driver == &driver_af_xdp)
        count += device->rx_queues * 4 * device->ring_size;
    return count;
}

size_t device_memory(const struct device *device)
{
    /* Without hugepages no buffer that fits a page crosses one, and mempools round up once more. */
    size_t each = RTE_ALIGN_CEIL(buffer_size(device) + sizeof(struct rte_mbuf) + 256, PAGE) + 64;
    return buffer_count(device) * each + ((size_t)4 << 20);
}

static bool check_step(const struct device *device, const char *step, int status,
                       struct error *error)
{
    return status >= 0 || device_fail(device, error, "cannot %s (%s): %s", step,
                                      eal_complaints(status), device->driver->advice);
}

static bool attach(struct device *device, unsigned serial, struct error *error)
{
    const struct driver *driver = device->driver;
    char name[RTE_ETH_NAME_MAX_LEN];
    int status = 0;
    if (driver->vdev) {
        struct buf arguments = {0};
        snprintf(name, sizeof(name), "%s_seam%u", driver->vdev, serial);
        buf_puts(&arguments, name);
        driver->write_arguments(device, &arguments);
        if (device->port->driver_args)
            buf_printf(&arguments, ",%s", device->port->driver_args);
        status = rte_dev_probe(buf_string(&arguments));
        buf_free(&arguments);
    }
    if (status >= 0 && driver != &driver_ready_made)
        status =
            rte_eth_dev_get_port_by_name(driver->vdev ? name : device->id.target, &device->port_id);
    device->has_port = status >= 0;
    return check_step(device, "be attached", status, error);
}

/* Only hardware is asked for offloads: a virtual device would do the same work in software. */
static struct rte_eth_conf choose_features(struct device *device,
                                           const struct rte_eth_dev_info *info)
{
    struct rte_eth_conf conf = {0};
    if (!device->driver->is_hardware)
        return conf;
    conf.rxmode.mtu = device->mtu;
    conf.rxmode.offloads = info->rx_offload_capa & RTE_ETH_RX_OFFLOAD_TCP_CKSUM;
    conf.txmode.offloads = info->tx_offload_capa & RTE_ETH_TX_OFFLOAD_TCP_CKSUM;
    device->verifies_checksums = conf.rxmode.offloads;
    device->finishes_checksums = conf.txmode.offloads;
    device->tx_queues = MAX(MIN(device->workers, info->max_tx_queues), 1);
    return conf;
}

static bool configure_with_rss(struct device *device, struct rte_eth_conf conf,
                               const struct rte_eth_dev_info *info, const struct steering *steering)
{
    if (!device->driver->is_hardware || device->workers == 1 ||
        info->max_rx_queues < device->workers || info->hash_key_size > STEERING_KEY_SIZE ||
        !info->reta_size || !(info->flow_type_rss_offloads & RTE_ETH_RSS_IP))
        return false;
    conf.rxmode.mq_mode = RTE_ETH_MQ_RX_RSS;
    conf.rx_adv_conf.rss_conf = (struct rte_eth_rss_conf){
        .rss_key = (uint8_t *)steering->key,
        .rss_key_len = info->hash_key_size ? info->hash_key_size : 40,
        .rss_hf = info->flow_type_rss_offloads & RTE_ETH_RSS_IP,
    };
    if (rte_eth_dev_configure(device->port_id, device->workers, device->tx_queues, &conf) < 0)
        return false;
    device->rx_queues = device->workers;
    return true;
}

static bool configure(struct device *device, const struct steering *steering, struct error *error)
{
    struct rte_eth_dev_info info;
    if (!check_step(device, "be queried", rte_eth_dev_info_get(device->port_id, &info), error))
        return false;
    if (device->driver->is_hardware && device->mtu > info.max_mtu)
        return device_fail(device, error, "mtu is %u, and the device's largest is %u: lower it",
                           device->mtu, info.max_mtu);
    struct rte_eth_conf conf = choose_features(device, &info);
    device->has_rss = configure_with_rss(device, conf, &info, steering);
    return device->has_rss || check_step(device, "be configured",
                                         rte_eth_dev_configure(device->port_id, device->rx_queues,
                                                               device->tx_queues, &conf),
                                         error);
}

static bool create_queues(struct device *device, unsigned serial, struct error *error)
{
    /* A virtual device has been given the size of its ring already. */
    uint16_t rx_size = device->driver->is_hardware ? MIN(device->ring_size, 1 << 15) : BURST;
    uint16_t tx_size = TX_RING_SIZE, id = device->port_id;
    int node = rte_eal_has_hugepages() ? rte_eth_dev_socket_id(id) : SOCKET_ID_ANY;
    int status = rte_eth_dev_adjust_nb_rx_tx_desc(id, &rx_size, &tx_size);
    if (device->driver->is_hardware)
        device->ring_size = rx_size;

    char name[RTE_MEMPOOL_NAMESIZE];
    snprintf(name, sizeof(name), "frames%u", serial);
    device->pool = rte_pktmbuf_pool_create(name, buffer_count(device), POOL_CACHE, 0,
                                           buffer_size(device), node);
    if (!device->pool)
        return device_fail(device, error,
                           "no memory for its buffers (%s): reserve %zu MiB of hugepages on its "
                           "NUMA node, or lower ring-size",
                           rte_strerror(rte_errno), device_memory(device) >> 20);
    for (uint16_t queue = 0; status >= 0 && queue < device->rx_queues; queue++)
        status = rte_eth_rx_queue_setup(id, queue, rx_size, (unsigned)node, NULL, device->pool);
    for (uint16_t queue = 0; status >= 0 && queue < device->tx_queues; queue++)
        status = rte_eth_tx_queue_setup(id, queue, tx_size, (unsigned)node, NULL);
    return check_step(device, "set up its queues", status, error);
}

static void find_queue_fds(struct device *device, const struct kernel_fds *before)
{
    int fd = -1;
    for (unsigned queue = 0; device->driver->is_queue_fd && queue < device->rx_queues; queue++) {
        fd = kernel_next_new_fd(before, fd, device->driver->is_queue_fd);
        if (fd < 0)
            break;
        device->queue_fds[queue] = fd;
    }
}

/* If this fails, frames land on any worker and are handed over: slower, but still right. */
static void direct_rss(const struct device *device, const struct steering *steering)
{
    struct rte_eth_dev_info info = {0};
    int status = rte_eth_dev_info_get(device->port_id, &info);
    struct rte_eth_rss_reta_entry64 *groups =
        xcalloc(info.reta_size / RTE_ETH_RETA_GROUP_SIZE + 1, sizeof(*groups));
    for (unsigned entry = 0; entry < info.reta_size; entry++) {
        struct rte_eth_rss_reta_entry64 *group = &groups[entry / RTE_ETH_RETA_GROUP_SIZE];
        group->mask |= UINT64_C(1) << entry % RTE_ETH_RETA_GROUP_SIZE;
        group->reta[entry % RTE_ETH_RETA_GROUP_SIZE] =
            steering_table_entry(steering, &device->port->addresses.items->addr, entry);
    }
    if (status < 0 || rte_eth_dev_rss_reta_update(device->port_id, groups, info.reta_size) < 0)
        log_warning("port %s: its RSS table cannot be set, so workers will hand frames over",
                    device->id.name);
    free(groups);
}

static uint32_t fold(const struct addr *addr)
{
    uint32_t folded = 0;
    for (size_t i = 0; i < sizeof(addr->octets); i += 4)
        folded ^= load_be32(addr->octets + i);
    return folded;
}

/* From the address, so that the neighbors' caches are still right after a restart. */
static void choose_mac(struct device *device)
{
    struct rte_ether_addr own = {0};
    if (device->driver->needs_mac) {
        store_be32(own.addr_bytes + 2, fold(&device->port->addresses.items->addr));
        own.addr_bytes[0] = RTE_ETHER_LOCAL_ADMIN_ADDR;
    } else {
        rte_eth_macaddr_get(device->port_id, &own);
    }
    memcpy(device->mac, own.addr_bytes, NET_MAC_LEN);
}

bool device_open(struct device *device, const struct steering *steering, struct error *error)
{
    static unsigned opened;
    unsigned serial = opened++;
    struct kernel_fds before;
    kernel_note_fds(&before);
    eal_forget_complaints();
    if (!attach(device, serial, error))
        return false;
    if (device->driver->has_spare_fd)
        kernel_note_fds(&before);
    eal_forget_complaints();
    if (!configure(device, steering, error) || !create_queues(device, serial, error))
        return false;
    find_queue_fds(device, &before);
    if (device->driver->tune && !device->driver->tune(device, error))
        return false;
    if (!check_step(device, "start", rte_eth_dev_start(device->port_id), error))
        return false;

    /* Neighbour solicitations come by multicast. */
    if (device->driver->is_hardware && rte_eth_allmulticast_enable(device->port_id) < 0)
        rte_eth_promiscuous_enable(device->port_id);
    if (device->has_rss)
        direct_rss(device, steering);
    choose_mac(device);
    return true;
}

static void device_close(struct device *device)
{
    struct rte_eth_dev_info info;
    if (device->has_port && rte_eth_dev_info_get(device->port_id, &info) == 0) {
        rte_eth_dev_stop(device->port_id);
        rte_eth_dev_close(device->port_id);
        if (device->driver->vdev)
            rte_dev_remove(info.device);
    }
    if (device->helper_fd >= 0)
        close(device->helper_fd);
    rte_mempool_free(device->pool);
}

void devices_close(struct device_list *devices)
{
    for (size_t i = 0; i < devices->len; i++)
        device_close(&devices->items[i]);
    free(devices->items);
}

bool device_is_link_up(const struct device *device)
{
    struct rte_eth_link link;
    if (device->driver->is_link_up)
        return device->driver->is_link_up(device);
    return rte_eth_link_get_nowait(device->port_id, &link) == 0 && link.link_status;
}
