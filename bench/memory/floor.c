#include "floor.h"

#include <err.h>
#include <sys/mman.h>

#include "base/clock.h"
#include "base/hash.h"
#include "bgp/update.h"
#include "bgpls/check.h"
#include "net/checksum.h"

#define IN_FLIGHT 32
#define WINDOW (16 << 10)

struct span {
    uint32_t at; /* in the stream, modulo 2^32 */
    uint32_t len;
};

struct lane {
    struct rte_mbuf *const *frames;
    size_t frame_count;
    VEC(struct span) spans;
};

struct floor {
    VEC(struct lane) lanes;
    uint64_t *slots;
    size_t slot_count;
    uint64_t nlris;

    uint64_t in_flight[IN_FLIGHT];
    uint64_t hashed;
    uint64_t hits;
};

struct floor *floor_create(size_t table_entries)
{
    struct floor *floor = xcalloc(1, sizeof(*floor));
    floor->slot_count = rte_align64pow2(2 * table_entries);
    size_t size = floor->slot_count * sizeof(uint64_t);
    floor->slots = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (floor->slots == MAP_FAILED)
        err(1, "cannot allocate the floor's table");
    madvise(floor->slots, size, MADV_HUGEPAGE);
    memset(floor->slots, 0, size);
    return floor;
}

void floor_destroy(struct floor *floor)
{
    VEC_EACH(lane, &floor->lanes)
        VEC_FREE(&lane->spans);
    VEC_FREE(&floor->lanes);
    munmap(floor->slots, floor->slot_count * sizeof(uint64_t));
    free(floor);
}

static uint64_t *slot_of(const struct floor *floor, uint64_t hash)
{
    return &floor->slots[hash & (floor->slot_count - 1)];
}

static void refuse_fault(void *context, const struct bgp_finding *finding)
{
    (void)context;
    errx(1, "the workload has a fault: %s", bgp_fault_text(finding->fault));
}

void floor_add(struct floor *floor, const struct flow *flow, struct cursor octets)
{
    const struct bgp_terms terms = {.families = BGP_ALL_FAMILIES, .as_size = BGP_AS_SIZE_4};
    struct lane lane = {flow->frames.items, flow->frames.len, {0}};
    struct cursor rest = octets, message, nlri;
    while (rest.len && cursor_take(&rest, bgp_header_len(rest.at), &message)) {
        struct bgp_update update;
        struct bgp_notification why;
        bgp_update_parse(message, &terms, &update, refuse_fault, NULL, &why);
        struct cursor run = update.reach.nlri.len ? update.reach.nlri : update.unreach.nlri;
        for (uint32_t path_id; bgpls_nlri_next(&run, false, &path_id, &nlri); floor->nlris++) {
            uint64_t hash = hash_octets(nlri.at, nlri.len);
            *slot_of(floor, hash) = hash;
            VEC_PUSH(&lane.spans,
                     (struct span){(uint32_t)(nlri.at - octets.at), (uint32_t)nlri.len});
        }
    }
    VEC_PUSH(&floor->lanes, lane);
}

uint64_t floor_nlris(const struct floor *floor)
{
    return floor->nlris;
}

/* Prefetches this hash's slot, and reads the one prefetched IN_FLIGHT hashes ago. */
static void probe(struct floor *floor, uint64_t hash)
{
    uint64_t *oldest = &floor->in_flight[floor->hashed++ % IN_FLIGHT];
    __builtin_prefetch(slot_of(floor, hash));
    floor->hits += *slot_of(floor, *oldest) == *oldest;
    *oldest = hash;
}

static void copy_checked(uint8_t *to, const struct rte_mbuf *frame, struct cursor payload)
{
    const uint8_t *addresses = rte_pktmbuf_mtod_offset(frame, const uint8_t *, FRAME_TCP_AT - 8);
    size_t len = payload.at + payload.len - addresses;
    if (checksum_fold(checksum_add(htobe16(6 + len - 8), addresses, len)) != 0xffff)
        errx(1, "a prepared frame has a bad checksum");
    memcpy(to, payload.at, payload.len);
}

static void run_lane(struct floor *floor, const struct lane *lane)
{
    uint8_t window[WINDOW];
    uint32_t window_at = 0, filled = 0;
    const struct span *span = lane->spans.items, *end = span + lane->spans.len;
    for (size_t i = 0; i < lane->frame_count; i++) {
        if (i + 2 < lane->frame_count) {
            for (size_t at = 0; at < 2 * sizeof(struct rte_mbuf) + 1514; at += 64)
                __builtin_prefetch((const char *)lane->frames[i + 2] + at);
        }
        if (filled > WINDOW - SEGMENT_SIZE) {
            uint32_t done = span == end ? filled : MIN(span->at - window_at, filled);
            memmove(window, window + done, filled - done);
            window_at += done;
            filled -= done;
        }
        struct cursor payload = frame_payload(lane->frames[i]);
        copy_checked(window + filled, lane->frames[i], payload);
        filled += payload.len;
        for (; span != end && span->at - window_at + span->len <= filled; span++)
            probe(floor, hash_octets(window + (span->at - window_at), span->len));
    }
}

uint64_t floor_run(struct floor *floor)
{
    floor->hashed = floor->hits = 0;
    uint64_t start = clock_now();
    VEC_EACH(lane, &floor->lanes)
        run_lane(floor, lane);
    uint64_t elapsed = clock_now() - start;
    /* Entries that shared a slot overwrote each other, so not every probe hits. */
    if (floor->hashed != floor->nlris || floor->hits < floor->nlris / 2)
        errx(1, "the floor did not see every NLRI");
    return elapsed;
}
