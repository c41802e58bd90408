#include "octets.h"

#include <criterion/criterion.h>

#include "base/text.h"
#include "base/vec.h"
#include "bgpls/json.h"

static const char *put_notation(struct buf *out, const char *at)
{
    while (*at && *at != ']') {
        if (*at == '[') {
            char *rest;
            buf_put_be32(out, (uint32_t)strtoul(at + 1, &rest, 10) << 16);
            size_t start = out->len;
            at = put_notation(out, rest) + 1;
            store_be16(out->data + start - 2, (uint16_t)(out->len - start));
        } else if (*at == '\'') {
            size_t len = strcspn(at + 1, "'");
            buf_put(out, at + 1, len);
            at += len + 2;
        } else if (*at == ' ') {
            at++;
        } else {
            int high = text_hex_digit(at[0]), low = text_hex_digit(at[1]);
            cr_assert(high >= 0 && low >= 0, "bad notation at %s", at);
            buf_put_u8(out, (uint8_t)(high * 16 + low));
            at += 2;
        }
    }
    return at;
}

struct cursor octets(const char *notation)
{
    static VEC(void *) kept;
    struct buf out = {0};
    cr_assert_eq(*put_notation(&out, notation), '\0', "%s", notation);
    void *exact = xrealloc(out.data, MAX(out.len, 1));
    VEC_PUSH(&kept, exact);
    return cursor_of(exact, out.len);
}

json_t *decode_route(const struct bgpls_route *route, const struct bgpls_stub_codes *stub)
{
    struct buf text = {0};
    buf_putc(&text, '{');
    bgpls_write_data(&text, route, stub);
    buf_putc(&text, '}');
    json_error_t why;
    json_t *data = json_loadb(text.data, text.len, JSON_REJECT_DUPLICATES | JSON_ALLOW_NUL, &why);
    if (!data)
        cr_assert_fail("%s in %s", why.text, buf_string(&text));
    buf_free(&text);
    return data;
}

void expect_json(const json_t *actual, const char *expected, const char *label)
{
    char *text = xstrdup(expected);
    for (char *quote = text; (quote = strchr(quote, '\''));)
        *quote = '"';
    json_t *wanted = json_loads(text, JSON_DECODE_ANY | JSON_ALLOW_NUL, NULL);
    char *got = json_dumps(actual, JSON_ENCODE_ANY);
    cr_expect(json_equal(actual, wanted), "%s:\n got %s\nwant %s", label, got, text);
    json_decref(wanted);
    free(got);
    free(text);
}
