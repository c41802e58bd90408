#include "base/hash.h"

CACHE_ALIGNED uint8_t hash_secret[XXH3_SECRET_DEFAULT_SIZE];

__attribute__((constructor)) static void hash_seed(void)
{
    random_fill(hash_secret, sizeof(hash_secret));
}
