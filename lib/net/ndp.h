/*
 * Neighbour discovery (RFC 4861), and the multicast listener reports (RFC 3810) without which a
 * snooping switch would keep solicitations from us. Addresses and routers are configured, so
 * router advertisements and redirects are ignored.
 */
#pragma once

#include "net/ip.h"

enum ndp_type {
    MLD_QUERY = 130,
    MLD_REPORT_V1 = 131,
    NDP_SOLICITATION = 135,
    NDP_ADVERTISEMENT = 136,
    MLD_REPORT_V2 = 143,
};

/* A message of ICMP_KIND_DISCOVERY whose checksum is right. */
enum net_drop ndp_input(struct net_stack *stack, struct net_packet *packet);
void ndp_solicit(struct net_stack *stack, const struct net_interface *interface,
                 const struct addr *target);
void ndp_announce(struct net_stack *stack, const struct net_interface *interface,
                  const struct addr *own);
