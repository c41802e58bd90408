#include "net/arp.h"

#include "net/next_hop.h"

enum arp_operation {
    ARP_REQUEST = 1,
    ARP_REPLY = 2,
};

struct arp_message {
    uint8_t format[6];
    uint8_t operation[2];
    uint8_t sender_mac[NET_MAC_LEN];
    uint8_t sender[4];
    uint8_t target_mac[NET_MAC_LEN];
    uint8_t target[4];
};

/* Hardware type, protocol type, and the lengths of their addresses. */
static const uint8_t ethernet_and_ipv4[6] = {0x00, 0x01, 0x08, 0x00, NET_MAC_LEN, 4};
static const uint8_t broadcast[NET_MAC_LEN] = {0xff, 0xff, 0xff, 0xff, 0xff, 0xff};

/* A reply to `target_mac`, or without one a request. */
static void send_message(struct net_stack *stack, const struct net_interface *interface,
                         const struct addr *own, const struct addr *target,
                         const uint8_t *target_mac)
{
    struct arp_message message = {0};
    memcpy(message.format, ethernet_and_ipv4, sizeof(message.format));
    store_be16(message.operation, target_mac ? ARP_REPLY : ARP_REQUEST);
    memcpy(message.sender_mac, interface->mac, NET_MAC_LEN);
    memcpy(message.sender, own->octets, sizeof(message.sender));
    if (target_mac)
        memcpy(message.target_mac, target_mac, NET_MAC_LEN);
    memcpy(message.target, target->octets, sizeof(message.target));
    uint8_t *payload = ethernet_begin(stack, interface, target_mac ? target_mac : broadcast,
                                      ETHER_ARP, sizeof(message));
    if (payload)
        memcpy(payload, &message, sizeof(message));
}

void arp_solicit(struct net_stack *stack, const struct net_interface *interface,
                 const struct addr *target)
{
    const struct addr *own = ip_source_for(interface, target);
    if (own)
        send_message(stack, interface, own, target, NULL);
}

void arp_announce(struct net_stack *stack, const struct net_interface *interface,
                  const struct addr *own)
{
    send_message(stack, interface, own, own, NULL);
}

enum net_drop arp_input(struct net_stack *stack, struct net_packet *packet)
{
    const struct net_interface *interface = packet->interface;
    struct arp_message message;
    if (packet->payload.len < sizeof(message))
        return DROP_MALFORMED_ARP;
    memcpy(&message, packet->payload.at, sizeof(message));
    uint16_t operation = load_be16(message.operation);
    if (memcmp(message.format, ethernet_and_ipv4, sizeof(message.format)) != 0 ||
        (operation != ARP_REQUEST && operation != ARP_REPLY) || mac_is_group(message.sender_mac))
        return DROP_MALFORMED_ARP;

    packet->source = addr_of(message.sender, sizeof(message.sender));
    struct addr target = addr_of(message.target, sizeof(message.target));
    if (ip_interface_has(interface, &packet->source)) {
        /* Some devices show us our own frames. One stack is enough to report a conflict. */
        bool is_conflict =
            stack->answers_discovery && !mac_equal(message.sender_mac, interface->mac);
        return is_conflict ? DROP_ADDRESS_CONFLICT : DROP_NONE;
    }
    next_hop_learn(stack, interface, &packet->source, message.sender_mac,
                   NEXT_HOP_OVERRIDES | (operation == ARP_REPLY ? NEXT_HOP_ANSWERED : 0));
    if (operation == ARP_REQUEST && stack->answers_discovery &&
        ip_interface_has(interface, &target))
        send_message(stack, interface, &target, &packet->source, message.sender_mac);
    return DROP_NONE;
}
