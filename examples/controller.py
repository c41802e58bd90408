#!/usr/bin/env python3
"""Follows Seam's delta stream, and prints the inter-AS edges whenever they change."""
import http.client
import json
import sys
import time
import urllib.request
from typing import Any

url = sys.argv[1] if len(sys.argv) > 1 else "http://127.0.0.1:8179"
edges: dict[str, Any] = {}
cursor, ready, shown = "", False, None

while True:
    try:
        with urllib.request.urlopen(f"{url}/v1/deltas?kind=edge&since={cursor}", None, 15) as lines:
            target = edges
            for record in map(json.loads, lines):
                if record["op"] == "snapshot_begin":
                    target = {}
                elif record["op"] == "snapshot_end":
                    edges = target
                elif record["op"] == "upsert":
                    target[record["id"]] = record["data"]
                elif record["op"] == "delete":
                    target.pop(record["id"], None)
                cursor, ready = record.get("cursor", cursor), record.get("ready", ready)
                if ready and target is edges and edges != shown:  # not ready: still learning
                    shown = dict(edges)
                    ends = sorted([e[end]["router_ids"] for end in "ab"] for e in edges.values())
                    print(json.dumps(ends), flush=True)
    except (OSError, ValueError, http.client.HTTPException) as error:
        print(f"reconnecting: {error}", file=sys.stderr)
    time.sleep(1)
