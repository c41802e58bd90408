/* Edges inferred from an interconnect subnet that two ASes both redistribute. */
#pragma once

#include "topo/half.h"

/* Whether a prefix NLRI has one of the lengths that inference looks at. */
bool subnet_may_imply_edge(const struct topo_options *options, const struct bgpls_nlri *nlri);

/* Brings a prefix's record in line. Returns the record if that is new: it has yet to be admitted.
 */
struct advertiser *advertiser_sync(struct correlator *correlator, struct object *object);
void advertiser_admit(struct correlator *correlator, struct advertiser *advertiser);

/* A half speaks for the subnet around its interface address, so no edge is inferred there. */
void subnets_note_half(struct correlator *correlator, struct half *half);
void subnets_forget_half(struct correlator *correlator, struct half *half);
/* Writes the hashes of its seats in `interfaces`, and returns how many: two at most. */
unsigned subnets_plan_half(const struct correlator *correlator, const struct half_facts *facts,
                           uint32_t *hashes);

/* Judges each subnet that this slice cast doubt on, and drafts its edge. */
void subnets_settle(struct correlator *correlator);
