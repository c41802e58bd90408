/* Finds the key that a user probably meant. */
#include <ctype.h>

#include "config/schema.h"

#define WORD_MAX 32

static bool is_same_letter(char typed, char wanted)
{
    return tolower((uint8_t)typed) == wanted || (typed == '_' && wanted == '-');
}

/* Insertions, deletions, replacements and swaps of neighbouring letters. */
static size_t edit_distance(const char *word, const char *key)
{
    size_t rows = strlen(word), columns = strlen(key);
    uint8_t cost[WORD_MAX + 1][WORD_MAX + 1] = {{0}};
    if (rows > WORD_MAX || columns > WORD_MAX)
        return SIZE_MAX;
    for (size_t i = 0; i <= rows; i++) {
        for (size_t j = 0; j <= columns; j++) {
            size_t best = i + j;
            if (i && j)
                best = MIN(MIN(cost[i - 1][j], cost[i][j - 1]) + 1,
                           cost[i - 1][j - 1] + !is_same_letter(word[i - 1], key[j - 1]));
            if (i > 1 && j > 1 && word[i - 1] == key[j - 2] && word[i - 2] == key[j - 1])
                best = MIN(best, cost[i - 2][j - 2] + 1u);
            cost[i][j] = (uint8_t)best;
        }
    }
    return cost[rows][columns];
}

static const char *nearest(const struct field *members, const char *word)
{
    const char *found = NULL;
    size_t least = 2 + strlen(word) / 4;
    for (const struct field *member = members; member->key; member++) {
        size_t distance = edit_distance(word, member->key);
        if (distance < least) {
            least = distance;
            found = member->key;
        }
    }
    /* Half a key, as in `token` for `token-file`. */
    for (const struct field *member = members; member->key && !found; member++)
        if (strlen(word) >= 4 && strstr(member->key, word))
            found = member->key;
    return found;
}

/* The right key in the wrong place is usually a slip in the indentation. */
static bool locate(const struct field *members, const char *word, struct buf *path)
{
    size_t start = path->len;
    for (const struct field *member = members; member->key; member++) {
        if (strcmp(member->key, word) == 0) {
            buf_puts(path, word);
            return true;
        }
    }
    for (const struct field *member = members; member->key; member++) {
        buf_printf(path, "%s%s.", member->key, member->shape == SHAPE_LIST ? "[]" : "");
        if (member->members && locate(member->members, word, path))
            return true;
        path->len = start;
    }
    return false;
}

void spelling_suggest(const struct field *members, const char *word, struct buf *suggestion)
{
    const char *key = nearest(members, word);
    struct buf path = {0};
    if (key)
        buf_printf(suggestion, "did you mean %s?", key);
    else if (locate(config_root.members, word, &path))
        buf_printf(suggestion, "check the indentation: %s belongs %s", buf_string(&path),
                   strchr(buf_string(&path), '.') ? "in its section" : "at the top level");
    buf_free(&path);
}
