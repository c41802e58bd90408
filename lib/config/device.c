/* A port's `device`. What passes here is safe to put in DPDK's comma-separated arguments. */
#include <net/if.h>
#include <stdio.h>

#include "base/text.h"
#include "config/config.h"

static bool take_hex(const char **text, unsigned max_digits, char end, unsigned *value)
{
    unsigned digits = 0;
    for (*value = 0; digits < max_digits && text_hex_digit(**text) >= 0; digits++)
        *value = *value << 4 | (unsigned)text_hex_digit(*(*text)++);
    return digits && *(*text)++ == end;
}

/* The domain may be left out, as lspci does. */
static bool parse_pci(const char *text, struct config_device *device)
{
    unsigned domain = 0, bus, slot, function;
    bool has_domain = strchr(text, ':') != strrchr(text, ':');
    if ((has_domain && !take_hex(&text, 8, ':', &domain)) || !take_hex(&text, 2, ':', &bus) ||
        !take_hex(&text, 2, '.', &slot) || !take_hex(&text, 1, '\0', &function) || slot > 0x1f ||
        function > 7)
        return false;
    device->kind = CONFIG_DEVICE_PCI;
    snprintf(device->target, sizeof(device->target), "%04x:%02x:%02x.%x", domain, bus, slot,
             function);
    memcpy(device->name, device->target, sizeof(device->target));
    return true;
}

static bool is_valid_target(const char *target, size_t size, const char *forbidden)
{
    for (const char *at = target; *at; at++)
        if ((uint8_t)*at < ' ' || strchr(forbidden, *at))
            return false;
    return *target && strlen(target) < size;
}

static bool parse_virtual(const char *text, struct config_device *device)
{
    static const char *const schemes[] = {
        [CONFIG_DEVICE_AF_PACKET] = "af_packet:",
        [CONFIG_DEVICE_AF_XDP] = "af_xdp:",
        [CONFIG_DEVICE_TAP] = "tap:",
        [CONFIG_DEVICE_MEMIF] = "memif:",
    };
    for (unsigned kind = CONFIG_DEVICE_AF_PACKET; kind < ARRAY_LEN(schemes); kind++) {
        if (strncmp(text, schemes[kind], strlen(schemes[kind])) != 0)
            continue;
        const char *target = text + strlen(schemes[kind]);
        if (kind == CONFIG_DEVICE_MEMIF ? !is_valid_target(target, sizeof(device->target), ",=[]")
                                        : !is_valid_target(target, IF_NAMESIZE, ",=[]/:% "))
            return false;
        device->kind = kind;
        snprintf(device->target, sizeof(device->target), "%s", target);
        snprintf(device->name, sizeof(device->name), "%s", text);
        return true;
    }
    return false;
}

bool config_parse_device(const char *text, struct config_device *device, struct error *error)
{
    *device = (struct config_device){0};
    return parse_virtual(text, device) || parse_pci(text, device) ||
           error_set(error, "expected " CONFIG_DEVICE_FORMS);
}
