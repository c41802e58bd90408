/* Edges inferred from an interconnect subnet that two ASes both redistribute. */
#pragma once

#include "topo/half.h"

/* False if the route is no prefix of a length that may imply an edge. */
bool subnet_key_read(const struct topo_options *options, const struct bgpls_route *route,
                     struct bgpls_nlri *nlri, struct subnet_key *key);

/* Brings a prefix's record in line. Returns the record if that is new: it has yet to be admitted.
 */
struct advertiser *advertiser_sync(struct correlator *correlator, struct object *object);
void advertiser_admit(struct correlator *correlator, struct advertiser *advertiser);

/* A half speaks for the subnet around its interface address, so no edge is inferred there. */
void subnets_plan_half(struct correlator *correlator, struct half *half);
void subnets_note_half(struct correlator *correlator, struct half *half);
void subnets_forget_half(struct correlator *correlator, struct half *half);

/* Judges each subnet that this slice cast doubt on, and drafts its edge. */
void subnets_settle(struct correlator *correlator);
