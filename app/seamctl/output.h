/* Text for a terminal. Whatever came from a router or the collector goes through put_value(). */
#pragma once

#include <jansson.h>

#include "base/text.h"
#include "base/vec.h"

/* Enough to tell ten million objects apart, and `show` takes it. */
#define SHORT_ID_LEN 10

/* A line on stderr. */
void complain(const char *format, ...) PRINTF_LIKE(1, 2);

/* The member at a path such as "data.a.as", or NULL. */
json_t *member(const json_t *object, const char *path);
/* "" unless it is a string. */
const char *member_text(const json_t *object, const char *path);

/* A scalar or an array of them, with control characters spelt out. Nothing for NULL or null. */
void put_value(struct buf *out, const json_t *value);
void put_short_id(struct buf *out, const json_t *id);

/* Writes the line to stdout and empties it. */
void print_line(struct buf *line);

#define TABLE_COLUMNS_MAX 12

/* Set `headings` and zero the rest. */
struct table {
    const char *headings[TABLE_COLUMNS_MAX]; /* one that starts with '>' is aligned right */
    struct buf text;                         /* the cells, each ended by NUL */
    VEC(size_t) cells;
};

/* Starts the next cell, row by row, and returns where to write it. An empty one shows as "-". */
struct buf *table_cell(struct table *table);
void table_add(struct table *table, const json_t *object, const char *path);
/* Sorts the rows by their cells from left to right, and numbers within them by value. */
void table_sort(struct table *table);
void table_print(struct table *table);
void table_free(struct table *table);
