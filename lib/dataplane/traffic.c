/*
 * Frames between devices, workers and stacks. Nothing here waits: what finds no room stays in a
 * parcel until the next turn, and meanwhile the pressure falls back on TCP.
 */
#include "base/clock.h"
#include "dataplane/worker.h"

/* A device that takes nothing for this long has lost its link, and the frames are stale. */
#define STUCK_LIMIT (200 * MILLISECONDS)
#define VLAN_ID_MASK 0x0fff

static void parcel_remove_first(struct parcel *parcel, unsigned count)
{
    parcel->count -= count;
    memmove(parcel->frames, parcel->frames + count, parcel->count * sizeof(*parcel->frames));
}

static void parcel_discard(struct parcel *parcel)
{
    rte_pktmbuf_free_bulk(parcel->frames, parcel->count);
    parcel->count = 0;
}

/* A frame of an unknown VLAN goes to the first interface, whose stack counts it. */
static uint8_t interface_of(const struct device *device, const struct net_frame *frame)
{
    uint16_t tci = 0;
    if (frame->flags & NET_FRAME_VLAN_STRIPPED)
        tci = frame->vlan_tci;
    else if (frame->len >= NET_LINK_OVERHEAD && load_be16(frame->data + 12) == RTE_ETHER_TYPE_VLAN)
        tci = load_be16(frame->data + 14);
    for (unsigned i = 1; i < device->interface_count; i++)
        if (device->interfaces[i].vlan == (tci & VLAN_ID_MASK))
            return device->interfaces[i].index;
    return device->interfaces[0].index;
}

static struct net_frame describe(const struct device *device, const struct rte_mbuf *mbuf)
{
    struct net_frame frame = {
        .data = rte_pktmbuf_mtod(mbuf, const uint8_t *),
        .len = mbuf->data_len,
        .vlan_tci = mbuf->vlan_tci,
        .interface = device->interfaces[0].index,
    };
    if (device->verifies_checksums && mbuf->ol_flags & RTE_MBUF_F_RX_L4_CKSUM_GOOD)
        frame.flags |= NET_FRAME_TCP_CHECKSUM_GOOD;
    if (mbuf->ol_flags & RTE_MBUF_F_RX_VLAN_STRIPPED)
        frame.flags |= NET_FRAME_VLAN_STRIPPED;
    if (UNLIKELY(device->interface_count > 1))
        frame.interface = interface_of(device, &frame);
    return frame;
}

/* Without a `device`, each frame names its own. */
static void deliver(struct dataplane_worker *worker, const struct device *device,
                    struct rte_mbuf **mbufs, unsigned count, uint64_t now)
{
    const struct dataplane *dataplane = worker->dataplane;
    struct net_frame frames[BURST];
    if (!count)
        return;
    for (unsigned i = 0; i < count; i++) {
        rte_mbuf_prefetch_part1(mbufs[i]);
        rte_mbuf_prefetch_part2(mbufs[i]); /* for freeing it */
    }
    for (unsigned i = 0; i < count; i++) {
        const struct device *from =
            device ? device : &dataplane->devices.items[dataplane->device_of_id[mbufs[i]->port]];
        frames[i] = describe(from, mbufs[i]);
        rte_prefetch0(frames[i].data);
    }
    net_input(worker->stack, frames, count, now);
    rte_pktmbuf_free_bulk(mbufs, count);
}

static void send_forwards(struct dataplane_worker *worker)
{
    worker->has_forwards = false;
    for (unsigned i = 0; i < worker->dataplane->worker_count; i++) {
        struct parcel *parcel = &worker->forwards[i];
        struct dataplane_worker *owner = &worker->dataplane->workers[i];
        if (!parcel->count)
            continue;
        unsigned sent =
            rte_ring_enqueue_burst(owner->inbox, (void **)parcel->frames, parcel->count, NULL);
        doorbell_ring(&owner->bell);
        counter_add(&worker->handed_over, sent);
        parcel_remove_first(parcel, sent);
        worker->has_forwards |= parcel->count > 0;
    }
    worker->is_held_up |= worker->has_forwards;
}

static void forward(struct dataplane_worker *worker, unsigned owner, struct rte_mbuf *mbuf)
{
    struct parcel *parcel = &worker->forwards[owner];
    parcel->frames[parcel->count++] = mbuf;
}

/* Stacks only read a frame, so they can all have the same one. */
static void forward_to_all(struct dataplane_worker *worker, struct rte_mbuf *mbuf)
{
    unsigned workers = worker->dataplane->worker_count;
    for (struct rte_mbuf *segment = mbuf; segment; segment = segment->next)
        rte_mbuf_refcnt_update(segment, (int16_t)(workers - 1));
    for (unsigned other = 0; other < workers; other++)
        if (other != worker->index)
            forward(worker, other, mbuf);
}

/* Hands over what belongs elsewhere, and returns how many frames stay. */
static unsigned steer(struct dataplane_worker *worker, const struct device *device,
                      struct rte_mbuf **mbufs, unsigned count)
{
    unsigned kept = 0;
    for (unsigned i = 0; i < count; i++) {
        struct rte_mbuf *mbuf = mbufs[i];
        struct addr peer;
        enum net_audience audience =
            net_frame_audience(rte_pktmbuf_mtod(mbuf, uint8_t *), mbuf->data_len, &peer);
        unsigned owner = audience == NET_FOR_PEER
                             ? steering_worker_of(&worker->dataplane->steering, &peer)
                             : worker->index;
        mbuf->port = device->port_id;
        if (audience == NET_FOR_EVERYONE)
            forward_to_all(worker, mbuf);
        if (owner == worker->index)
            mbufs[kept++] = mbuf;
        else
            forward(worker, owner, mbuf);
    }
    send_forwards(worker);
    return kept;
}

bool traffic_receive(struct dataplane_worker *worker, uint64_t now)
{
    struct rte_mbuf *mbufs[BURST];
    bool has_company = worker->dataplane->worker_count > 1;
    unsigned total = 0;
    if (has_company) {
        total = rte_ring_sc_dequeue_burst(worker->inbox, (void **)mbufs, BURST, NULL);
        deliver(worker, NULL, mbufs, total, now);
    }
    if (UNLIKELY(worker->has_forwards))
        send_forwards(worker);

    /* In rotation, so that one queue cannot starve the others while an inbox is full. */
    for (size_t i = 0; i < worker->intakes.len && !worker->has_forwards; i++) {
        const struct intake *intake = &worker->intakes.items[worker->next_intake];
        if (++worker->next_intake == worker->intakes.len)
            worker->next_intake = 0;
        unsigned count = rte_eth_rx_burst(intake->device->port_id, intake->queue, mbufs, BURST);
        total += count;
        if (count && has_company)
            count = steer(worker, intake->device, mbufs, count);
        deliver(worker, intake->device, mbufs, count, now);
    }
    return total > 0;
}

/* Returns whether the device took any. */
static bool transmit(struct dataplane_worker *worker, struct device *device, struct parcel *parcel)
{
    uint16_t queue = worker->index % device->tx_queues;
    if (!spinlock_try(&device->tx[queue].lock))
        return false;
    unsigned sent = device->driver->send
                        ? device->driver->send(device, parcel->frames, parcel->count)
                        : rte_eth_tx_burst(device->port_id, queue, parcel->frames, parcel->count);
    spinlock_release(&device->tx[queue].lock);
    parcel_remove_first(parcel, sent);
    return sent > 0;
}

uint8_t *traffic_lend_frame(void *context, const struct net_output *frame)
{
    struct dataplane_worker *worker = context;
    struct device_list *devices = &worker->dataplane->devices;
    unsigned index = devices->device_of_port[frame->interface];
    struct device *device = &devices->items[index];
    struct parcel *parcel = &worker->outlets[index].parcel;
    if (parcel->count == BURST && !transmit(worker, device, parcel))
        return NULL;
    struct rte_mbuf *mbuf = rte_pktmbuf_alloc(device->pool);
    if (UNLIKELY(!mbuf))
        return NULL;

    mbuf->pkt_len = mbuf->data_len = (uint16_t)frame->len;
    if (frame->needs_tcp_checksum) {
        mbuf->ol_flags =
            RTE_MBUF_F_TX_TCP_CKSUM | (frame->is_ipv6 ? RTE_MBUF_F_TX_IPV6 : RTE_MBUF_F_TX_IPV4);
        mbuf->l2_len = frame->link_header_len;
        mbuf->l3_len = frame->ip_header_len;
    }
    parcel->frames[parcel->count++] = mbuf;
    return rte_pktmbuf_mtod(mbuf, uint8_t *);
}

void traffic_flush(struct dataplane_worker *worker, uint64_t now)
{
    struct device_list *devices = &worker->dataplane->devices;
    for (size_t i = 0; i < devices->len; i++) {
        struct outlet *outlet = &worker->outlets[i];
        if (!outlet->parcel.count)
            continue;
        if (transmit(worker, &devices->items[i], &outlet->parcel)) {
            outlet->stuck_since = 0;
        } else if (!outlet->stuck_since) {
            outlet->stuck_since = now;
        } else if (now - outlet->stuck_since > STUCK_LIMIT) {
            counter_add(&outlet->discarded, outlet->parcel.count);
            parcel_discard(&outlet->parcel);
            outlet->stuck_since = 0;
        }
        worker->is_held_up |= outlet->parcel.count > 0;
    }
}

void traffic_discard(struct dataplane_worker *worker)
{
    for (void *mbuf; worker->inbox && rte_ring_sc_dequeue(worker->inbox, &mbuf) == 0;)
        rte_pktmbuf_free(mbuf);
    for (unsigned i = 0; i < worker->dataplane->worker_count; i++)
        parcel_discard(&worker->forwards[i]);
    for (size_t i = 0; i < worker->dataplane->devices.len; i++)
        parcel_discard(&worker->outlets[i].parcel);
}
