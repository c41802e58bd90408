#include "base/util.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/random.h>
#include <unistd.h>

static void *or_die(void *memory)
{
    if (!memory) {
        fputs("fatal: out of memory\n", stderr);
        abort();
    }
    return memory;
}

void *xcalloc(size_t count, size_t size)
{
    return or_die(calloc(MAX(count, 1), MAX(size, 1)));
}

void *xcalloc_aligned(size_t size)
{
    size = (size + 63) & ~(size_t)63;
    return memset(or_die(aligned_alloc(64, size)), 0, size);
}

void *xrealloc(void *memory, size_t size)
{
    return or_die(realloc(memory, MAX(size, 1)));
}

char *xstrdup(const char *text)
{
    return or_die(strdup(text));
}

void prefer_huge_pages(void *block, size_t size)
{
    size_t page = (size_t)getpagesize(), head = -(uintptr_t)block % page;
    if (size > head)
        madvise((char *)block + head, (size - head) / page * page, MADV_HUGEPAGE);
}

void random_fill(void *out, size_t len)
{
    for (size_t filled = 0; filled < len;) {
        ssize_t got = getrandom((char *)out + filled, len - filled, 0);
        if (got < 0 && errno != EINTR) {
            perror("fatal: getrandom");
            abort();
        }
        filled += MAX(got, 0);
    }
}
