#include "octets.h"

#include <criterion/criterion.h>

#include "base/text.h"
#include "base/vec.h"

static VEC(void *) kept;

__attribute__((destructor)) static void free_kept(void)
{
    VEC_EACH(memory, &kept)
        free(*memory);
    VEC_FREE(&kept);
}

static struct cursor keep(struct buf *buf)
{
    void *copy = xcalloc(MAX(buf->len, 1), 1);
    struct cursor result = cursor_of(copy, buf->len);
    if (buf->len)
        memcpy(copy, buf->data, buf->len);
    VEC_PUSH(&kept, copy);
    buf_free(buf);
    return result;
}

/* Returns what follows `closer`. */
static const char *assemble(struct buf *out, const char *text, char closer)
{
    while (*text != closer) {
        char character = *text++;
        if (character == '<' || character == '{') {
            size_t width = character == '<' ? 1 : 2;
            buf_extend(out, width);
            size_t start = out->len;
            text = assemble(out, text, character == '<' ? '>' : '}');
            for (size_t i = 0; i < width; i++)
                out->data[start - 1 - i] = (char)((out->len - start) >> 8 * i);
        } else if (character != ' ') {
            if (text_hex_digit(character) < 0 || text_hex_digit(*text) < 0)
                cr_assert_fail("not hex: %s", text - 1);
            buf_put_u8(out, (uint8_t)(text_hex_digit(character) * 16 + text_hex_digit(*text++)));
        }
    }
    return text + 1;
}

static void assemble_formatted(struct buf *out, const char *format, va_list args)
{
    struct buf text = {0};
    buf_vprintf(&text, format, args);
    assemble(out, buf_string(&text), '\0');
    buf_free(&text);
}

struct cursor octets(const char *format, ...)
{
    struct buf out = {0};
    va_list args;
    va_start(args, format);
    assemble_formatted(&out, format, args);
    va_end(args);
    return keep(&out);
}

struct cursor message(uint8_t type, const char *body, ...)
{
    struct buf out = {0};
    assemble(&out, MARKER "0000", '\0');
    buf_put_u8(&out, type);
    va_list args;
    va_start(args, body);
    assemble_formatted(&out, body, args);
    va_end(args);
    store_be16(out.data + 16, (uint16_t)out.len);
    return keep(&out);
}

const char *hex_of(struct cursor some)
{
    struct buf text = {0};
    if (some.len)
        buf_put_hex(&text, some.at, some.len);
    buf_putc(&text, '\0');
    return (const char *)keep(&text).at;
}
