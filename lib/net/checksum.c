#include "net/checksum.h"

#include <string.h>

#ifdef __x86_64__
#include <immintrin.h>
#endif

/* 32-bit words go into 64 bits, so carries need no care until the fold. */
static inline uint64_t add_scalar(uint64_t sum, const void *octets, size_t len)
{
    const uint8_t *at = octets;
    uint64_t words;
    for (; len >= sizeof(words); at += sizeof(words), len -= sizeof(words)) {
        memcpy(&words, at, sizeof(words));
        sum += (words >> 32) + (uint32_t)words;
    }
    uint16_t word;
    for (; len >= sizeof(word); at += sizeof(word), len -= sizeof(word)) {
        memcpy(&word, at, sizeof(word));
        sum += word;
    }
    if (len) {
        word = 0;
        memcpy(&word, at, 1);
        sum += word;
    }
    return sum;
}

#ifdef __x86_64__
/*
 * Each 64-bit lane is summed whole, and its upper half apart. The whole may overflow, but taking
 * the upper halves back out of it leaves the exact sum of the lower ones. That saves a mask a load.
 */
static inline uint64_t add_lanes(uint64_t sum, uint64_t whole, uint64_t upper)
{
    return sum + (whole - (upper << 32)) + upper;
}

__attribute__((target("avx2"))) static inline uint64_t reduce_avx2(__m256i lanes)
{
    __m128i half = _mm_add_epi64(_mm256_castsi256_si128(lanes), _mm256_extracti128_si256(lanes, 1));
    return (uint64_t)_mm_extract_epi64(half, 0) + (uint64_t)_mm_extract_epi64(half, 1);
}

__attribute__((target("avx2"))) static uint64_t add_avx2(uint64_t sum, const void *octets,
                                                         size_t len)
{
    const __m256i *at = octets;
    __m256i whole = _mm256_setzero_si256();
    __m256i upper = whole;
    for (; len >= 2 * sizeof(*at); at += 2, len -= 2 * sizeof(*at)) {
        __m256i a = _mm256_loadu_si256(at);
        __m256i b = _mm256_loadu_si256(at + 1);
        whole = _mm256_add_epi64(whole, _mm256_add_epi64(a, b));
        upper = _mm256_add_epi64(
            upper, _mm256_add_epi64(_mm256_srli_epi64(a, 32), _mm256_srli_epi64(b, 32)));
    }
    return add_scalar(add_lanes(sum, reduce_avx2(whole), reduce_avx2(upper)), at, len);
}
#endif

static struct checksum_variant variants[2] = {{"scalar", add_scalar}};
static size_t variant_count = 1;

checksum_adder *checksum_add = add_scalar;

__attribute__((constructor)) static void checksum_choose(void)
{
#ifdef __x86_64__
    __builtin_cpu_init();
    if (__builtin_cpu_supports("avx2"))
        variants[variant_count++] = (struct checksum_variant){"avx2", add_avx2};
#endif
    checksum_add = variants[variant_count - 1].add;
}

const struct checksum_variant *checksum_variants(size_t *count)
{
    *count = variant_count;
    return variants;
}
