/* A capture, put through the collector's own UPDATE handling, tables and pairing. */
#pragma once

#include "cli.h"
#include "topo/catalog.h"

struct replay;

struct replay *replay_create(struct error *error);
void replay_destroy(struct replay *replay);
struct catalog *replay_catalog(struct replay *replay);

/*
 * Reads the file that is the invocation's operand, and reports its faults on stderr. After a
 * failure the catalog has what came before it.
 */
bool replay_file(struct replay *replay, const struct invocation *call, struct error *error);
