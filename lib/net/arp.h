/* ARP (RFC 826), with the announcements and conflict detection of RFC 5227. */
#pragma once

#include "net/ip.h"

enum net_drop arp_input(struct net_stack *stack, struct net_packet *packet);
void arp_solicit(struct net_stack *stack, const struct net_interface *interface,
                 const struct addr *target);
void arp_announce(struct net_stack *stack, const struct net_interface *interface,
                  const struct addr *own);
