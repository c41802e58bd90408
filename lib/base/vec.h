/* A growing array of any type: `VEC(int) numbers = {0};`. */
#pragma once

#include <stdlib.h>

#include "base/util.h"

#define VEC(type)        \
    struct {             \
        type *items;     \
        size_t len;      \
        size_t capacity; \
    }

#define VEC_PUSH(vec, ...)                                                                  \
    do {                                                                                    \
        if (UNLIKELY((vec)->len == (vec)->capacity)) {                                      \
            (vec)->capacity = (vec)->capacity * 2 + 16;                                     \
            (vec)->items = xrealloc((vec)->items, (vec)->capacity * sizeof(*(vec)->items)); \
        }                                                                                   \
        (vec)->items[(vec)->len] = (__VA_ARGS__);                                           \
        (vec)->len++;                                                                       \
    } while (0)

/* `item` points at each element in turn. The array must not grow meanwhile. */
#define VEC_EACH(item, vec)                                \
    for (__typeof__ (&*(vec)->items)(item) = (vec)->items; \
         (item) && (item) < (vec)->items + (vec)->len; (item)++)

#define VEC_FREE(vec) (free((vec)->items), (vec)->items = NULL, (vec)->len = (vec)->capacity = 0)
