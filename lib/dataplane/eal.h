/* What the rest of the data plane needs from eal.c. */
#pragma once

#include "dataplane/dataplane.h"

/* The options' settings, or the defaults. */
const struct config_dataplane *eal_settings(const struct dataplane_options *options);

/* Starts collecting the calling thread's complaints afresh. */
void eal_forget_complaints(void);
/* What DPDK has complained of since, or else the text for `status`, a negative errno. */
const char *eal_complaints(int status);
