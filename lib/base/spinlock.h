/* A one-octet lock for sections of a few hundred instructions. Zero is unlocked. */
#pragma once

#include <sched.h>
#include <stdatomic.h>

#include "base/util.h"

struct spinlock {
    _Atomic uint8_t held;
};

static inline bool spinlock_try(struct spinlock *lock)
{
    return !atomic_exchange_explicit(&lock->held, 1, memory_order_acquire);
}

/* Returns whether it had to wait. */
static inline bool spinlock_acquire(struct spinlock *lock)
{
    if (LIKELY(spinlock_try(lock)))
        return false;
    for (unsigned spins = 0;; spins++) {
        if (!atomic_load_explicit(&lock->held, memory_order_relaxed) && spinlock_try(lock))
            return true;
        /* On a small machine the holder may be waiting for this very CPU. */
        if (spins < 256)
            __builtin_ia32_pause();
        else
            sched_yield();
    }
}

static inline void spinlock_release(struct spinlock *lock)
{
    atomic_store_explicit(&lock->held, 0, memory_order_release);
}
