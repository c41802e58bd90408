/* The Internet checksum (RFC 1071), with vector code chosen when the program starts. Any thread. */
#pragma once

#include <string.h>

#include "base/util.h"

/*
 * Adds octets to a running sum, which starts at 0. Only the last piece may have an odd length,
 * and none may pass 64 KiB. Words are summed as they lie in memory, so no byte is swapped.
 */
typedef uint64_t checksum_adder(uint64_t sum, const void *octets, size_t len);

/* The fastest that this processor runs. */
extern checksum_adder *checksum_add;

/* For headers: adds `count` 32-bit words, inline. */
static inline uint64_t checksum_add_words(uint64_t sum, const uint8_t *octets, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        uint32_t word;
        memcpy(&word, octets + i * sizeof(word), sizeof(word));
        sum += word;
    }
    return sum;
}

/* The sum in 16 bits, in memory order. Octets that include a correct checksum give 0xffff. */
static inline uint16_t checksum_fold(uint64_t sum)
{
    sum = (sum >> 32) + (uint32_t)sum;
    sum = (sum >> 16) + (uint16_t)sum;
    sum = (sum >> 16) + (uint16_t)sum;
    return (uint16_t)((sum >> 16) + sum);
}

static inline bool checksum_is_valid(uint64_t sum)
{
    return checksum_fold(sum) == 0xffff;
}

/* Fills in a checksum field, which was zero while `sum` was taken. */
static inline void checksum_store(uint8_t *field, uint64_t sum)
{
    uint16_t checksum = ~checksum_fold(sum);
    memcpy(field, &checksum, sizeof(checksum));
}

struct checksum_variant {
    const char *name;
    checksum_adder *add;
};

/* All that this processor runs, slowest first. */
const struct checksum_variant *checksum_variants(size_t *count);
