/*
 * Intrusive timers in a binary heap. Postponing an armed timer is one store: it keeps its place
 * until the old time comes, and only then moves. So a hold timer may be re-armed for every
 * segment, and an idle connection costs nothing per loop turn. One thread owns a queue.
 */
#pragma once

#include "base/vec.h"

#define TIMER_NEVER UINT64_MAX

struct timer;
/* The timer is disarmed by now. The handler may arm, cancel or free any timer. */
typedef void timer_handler(struct timer *timer, uint64_t now);

/* Zeroed, with `handler` set, it is ready. Cancel it before freeing it. */
struct timer {
    timer_handler *handler;
    uint64_t due;
    uint32_t position; /* in the heap, from 1; 0 when not armed */
};

struct timer_slot {
    uint64_t time; /* never later than the timer's `due` */
    struct timer *timer;
};

/* Zero is ready. */
struct timer_queue {
    VEC(struct timer_slot) heap;
};

static inline bool timer_is_armed(const struct timer *timer)
{
    return timer->position != 0;
}

/* The slow half of timer_arm(). */
void timer_enqueue(struct timer_queue *queue, struct timer *timer, uint64_t due);

/* Arms or re-arms. */
static inline void timer_arm(struct timer_queue *queue, struct timer *timer, uint64_t due)
{
    if (LIKELY(timer_is_armed(timer) && due >= timer->due))
        timer->due = due;
    else
        timer_enqueue(queue, timer, due);
}

/* Does nothing to a timer that is not armed. */
void timer_cancel(struct timer_queue *queue, struct timer *timer);

/* Nothing is due before this time. */
static inline uint64_t timer_queue_next(const struct timer_queue *queue)
{
    return queue->heap.len ? queue->heap.items[0].time : TIMER_NEVER;
}

/* Calls the handlers of what is due, earliest first. A handler re-arms for later than `now`. */
void timer_queue_run(struct timer_queue *queue, uint64_t now);
/* Touches no timer, so they may be gone already. Cancelling one afterwards does nothing. */
void timer_queue_free(struct timer_queue *queue);
