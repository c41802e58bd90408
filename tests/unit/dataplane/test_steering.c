#include <criterion/criterion.h>
#include <rte_thash.h>

#include "dataplane/steering.h"

static struct addr random_address(uint64_t *seed, size_t len)
{
    uint64_t octets[2] = {random_next(seed), random_next(seed)};
    return addr_of(octets, len);
}

/* By DPDK's own model of the hardware. */
static uint32_t rss_hash(const struct steering *steering, const struct addr *source,
                         const struct addr *destination)
{
    uint32_t tuple[8];
    size_t words = addr_len(source) / 4;
    for (size_t i = 0; i < words; i++) {
        tuple[i] = load_be32(source->octets + 4 * i);
        tuple[words + i] = load_be32(destination->octets + 4 * i);
    }
    return rte_softrss(tuple, 2 * words, steering->key);
}

static void expect_agreement(const struct steering *steering, const struct addr *main_address,
                             const struct addr *destination, uint64_t *seed)
{
    for (unsigned table_size = 64; table_size <= 2048; table_size *= 2) {
        struct addr remote = random_address(seed, addr_len(destination));
        unsigned entry = rss_hash(steering, &remote, destination) % table_size;
        cr_assert_eq(steering_table_entry(steering, main_address, entry),
                     steering_worker_of(steering, &remote));
    }
}

Test(steering, rss_delivers_to_the_owner)
{
    static struct steering steering;
    uint64_t seed = 7;
    for (unsigned workers = 1; workers <= 64; workers++) {
        struct addr v4 = random_address(&seed, 4), v6 = random_address(&seed, 16);
        struct addr second_port = random_address(&seed, workers % 2 ? 4 : 16);
        steering_init(&steering, workers, &v4, &v6);
        expect_agreement(&steering, &v4, &v4, &seed);
        expect_agreement(&steering, &v4, &v6, &seed);
        expect_agreement(&steering, &v6, &v4, &seed);
        expect_agreement(&steering, &second_port, &second_port, &seed);
    }
}

Test(steering, consecutive_addresses_get_different_workers)
{
    static struct steering steering;
    uint64_t seed = 11;
    for (unsigned workers = 2; workers <= 64; workers *= 2) {
        steering_init(&steering, workers, NULL, NULL);
        for (size_t len = 4; len <= 16; len += 12) {
            struct addr remote = random_address(&seed, len);
            uint64_t used = 0;
            for (unsigned host = 0; host < workers; host++) {
                remote.octets[len - 1] = (uint8_t)(128 + host);
                used |= UINT64_C(1) << steering_worker_of(&steering, &remote);
            }
            cr_expect_eq((unsigned)__builtin_popcountll(used), workers);
        }
    }
}
