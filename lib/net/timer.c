#include "net/timer.h"

static void place(struct timer_queue *queue, size_t index, struct timer_slot slot)
{
    queue->heap.items[index] = slot;
    slot.timer->position = index + 1;
}

/* Puts `slot` where it belongs, starting from the hole at `index`. */
static void settle(struct timer_queue *queue, size_t index, struct timer_slot slot)
{
    const struct timer_slot *heap = queue->heap.items;
    for (; index > 0 && heap[(index - 1) / 2].time > slot.time; index = (index - 1) / 2)
        place(queue, index, heap[(index - 1) / 2]);
    for (size_t child; (child = 2 * index + 1) < queue->heap.len; index = child) {
        if (child + 1 < queue->heap.len && heap[child + 1].time < heap[child].time)
            child++;
        if (heap[child].time >= slot.time)
            break;
        place(queue, index, heap[child]);
    }
    place(queue, index, slot);
}

void timer_enqueue(struct timer_queue *queue, struct timer *timer, uint64_t due)
{
    struct timer_slot slot = {due, timer};
    timer->due = due;
    if (!timer_is_armed(timer)) {
        VEC_PUSH(&queue->heap, slot);
        timer->position = queue->heap.len;
    }
    settle(queue, timer->position - 1, slot);
}

void timer_cancel(struct timer_queue *queue, struct timer *timer)
{
    if (!timer_is_armed(timer) || !queue->heap.len)
        return;
    struct timer_slot last = queue->heap.items[--queue->heap.len];
    if (last.timer != timer)
        settle(queue, timer->position - 1, last);
    timer->position = 0;
}

void timer_queue_run(struct timer_queue *queue, uint64_t now)
{
    while (queue->heap.len && queue->heap.items[0].time <= now) {
        struct timer_slot first = queue->heap.items[0];
        if (first.timer->due > first.time) {
            settle(queue, 0, (struct timer_slot){first.timer->due, first.timer});
        } else {
            timer_cancel(queue, first.timer);
            first.timer->handler(first.timer, now);
        }
    }
}

void timer_queue_free(struct timer_queue *queue)
{
    VEC_FREE(&queue->heap);
}
