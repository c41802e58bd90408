#include "config/source.h"

#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

#include "base/text.h"

#define READ_SIZE (64 << 10)
#define BYTE_ORDER_MARK 0xfeff

struct encoding {
    size_t width;
    bool is_big_endian;
};

bool source_read(const char *path, size_t max, struct buf *octets, struct error *error)
{
    /* Opening a FIFO that nobody writes to must not hang a reload. */
    int fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    if (fd < 0)
        return error_set(error, "%s", strerror(errno));
    fcntl(fd, F_SETFL, 0);

    ssize_t got = 0;
    while (octets->len <= max && (got = read(fd, buf_reserve(octets, READ_SIZE), READ_SIZE)) > 0)
        octets->len += (size_t)got;
    int cause = errno;
    close(fd);
    if (got < 0)
        return error_set(error, "%s", strerror(cause));
    return octets->len <= max || error_set(error, "it is larger than the limit of %zu octets", max);
}

/* Zero when too few octets are left. */
static uint32_t peek_unit(struct cursor octets, struct encoding encoding)
{
    uint32_t unit = 0;
    for (size_t i = 0; i < encoding.width && octets.len >= encoding.width; i++)
        unit = unit << 8 | octets.at[encoding.is_big_endian ? i : encoding.width - 1 - i];
    return unit;
}

/* YAML 1.2, 5.2: the first character is a byte-order mark, or else ASCII. */
static struct encoding detect_encoding(struct cursor octets)
{
    static const struct encoding wide[] = {{4, true}, {4, false}, {2, true}, {2, false}};
    for (size_t i = 0; i < ARRAY_LEN(wide); i++) {
        uint32_t first = peek_unit(octets, wide[i]);
        if (first == BYTE_ORDER_MARK || (first > 0 && first < 0x80))
            return wide[i];
    }
    return (struct encoding){.width = 1};
}

/* What is not a character becomes NUL, which every reader of the text refuses. */
static uint32_t next_wide(struct cursor *octets, struct encoding encoding)
{
    uint32_t unit = peek_unit(*octets, encoding);
    cursor_skip(octets, MIN(encoding.width, octets->len));
    uint32_t low = peek_unit(*octets, encoding);
    if (unit >> 10 == 0xd800 >> 10 && low >> 10 == 0xdc00 >> 10) {
        cursor_skip(octets, encoding.width);
        return 0x10000 + ((unit & 0x3ff) << 10 | (low & 0x3ff));
    }
    return unit > 0x10ffff || (unit >= 0xd800 && unit <= 0xdfff) ? 0 : unit;
}

static void tidy(struct buf *text)
{
    static const char mark[] = "\xef\xbb\xbf";
    const char *from = buf_string(text), *end = from + text->len;
    char *to = text->data;
    while (strncmp(from, mark, strlen(mark)) == 0)
        from += strlen(mark);
    for (; from < end; from++) {
        if (*from != '\r')
            *to++ = *from;
        else if (from[1] != '\n')
            *to++ = '\n';
    }
    text->len = (size_t)(to - text->data);
}

void source_decode(struct cursor octets, struct buf *text)
{
    struct encoding encoding = detect_encoding(octets);
    if (encoding.width == 1)
        buf_put(text, octets.at, octets.len);
    while (encoding.width > 1 && octets.len)
        buf_put_utf8(text, next_wide(&octets, encoding));
    tidy(text);
}
