/* The live map's files, compiled in so that seamd needs nothing beside itself. */
#pragma once

#include "publish/publish.h"

/* For publish_api_options. */
extern const struct publish_file web_files[];
extern const size_t web_file_count;
