#include "topo/object.h"

#include <openssl/sha.h>

#include "base/text.h"

const char *object_kind_name(enum object_kind kind)
{
    static const char *const names[KIND_COUNT] = {
        [KIND_NODE] = "node",         [KIND_LINK] = "link",
        [KIND_PREFIX] = "prefix",     [KIND_SR_POLICY] = "sr_policy",
        [KIND_SRV6_SID] = "srv6_sid", [KIND_HALF_LINK] = "half_link",
        [KIND_OPAQUE] = "opaque",     [KIND_EDGE] = "edge",
    };
    return names[kind];
}

enum object_kind object_kind_of_nlri(uint16_t type)
{
    static const uint8_t kinds[] = {
        [0] = KIND_OPAQUE,
        [BGPLS_NODE] = KIND_NODE,
        [BGPLS_LINK] = KIND_LINK,
        [BGPLS_PREFIX_V4] = KIND_PREFIX,
        [BGPLS_PREFIX_V6] = KIND_PREFIX,
        [BGPLS_SR_POLICY] = KIND_SR_POLICY,
        [BGPLS_SRV6_SID] = KIND_SRV6_SID,
        [BGPLS_INTER_AS_LINK] = KIND_HALF_LINK,
    };
    return type < ARRAY_LEN(kinds) ? kinds[type] : KIND_OPAQUE;
}

enum object_kind object_kind(const struct object *object)
{
    return object->kind;
}

/*
 * Users store ids, so this recipe is fixed for good. It is SHA-256 because a feed can forge
 * collisions in any fast unkeyed hash, and two objects under one id would be a wrong topology.
 */
struct object_id object_compute_id(const struct object *object)
{
    uint8_t scope[5] = {object->safi};
    store_be32(scope + 1, object->stand_in_as);

    SHA256_CTX sha;
    uint8_t digest[SHA256_DIGEST_LENGTH];
    SHA256_Init(&sha);
    SHA256_Update(&sha, scope, sizeof(scope));
    SHA256_Update(&sha, object->key, object->key_len);
    SHA256_Final(digest, &sha);

    struct object_id id;
    memcpy(id.octets, digest, sizeof(id.octets));
    return id;
}

const struct object_id *object_id(struct object *object)
{
    if (!object->has_id) {
        object->id = object_compute_id(object);
        object->has_id = true;
    }
    return &object->id;
}

bool object_id_parse(const char *text, struct object_id *id)
{
    if (strlen(text) != 2 * sizeof(id->octets))
        return false;
    for (size_t i = 0; i < sizeof(id->octets); i++) {
        int high = text_hex_digit(text[2 * i]), low = text_hex_digit(text[2 * i + 1]);
        if (high < 0 || low < 0)
            return false;
        id->octets[i] = (uint8_t)(high << 4 | low);
    }
    return true;
}

uint64_t *object_mark(struct object *object)
{
    return &object->mark;
}

bool object_name(const struct object *object, struct cursor attrs, struct cursor *name)
{
    if (object->kind == KIND_NODE)
        return tlv_find(attrs, TLV_NODE_NAME, name);
    bool is_link = object->kind == KIND_LINK || object->kind == KIND_HALF_LINK;
    return is_link && tlv_find(attrs, TLV_LINK_NAME, name);
}
