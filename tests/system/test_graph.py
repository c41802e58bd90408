"""Paths across Figure 1, and exports that other people's programs must accept."""

import json
from xml.etree import ElementTree

from harness import need, run, shared, wait_equal
from harness import octets as ls

# As sent, and as a reader of DOT or GraphML should see it.
AWKWARD = {
    b'say "hi" \\': 'say "hi" \\',
    b"\\N\\n\\G": "\\N\\n\\G",
    b'"]; evil -> x }': '"]; evil -> x }',
    b"<img src=x onerror=alert(1)>": "<img src=x onerror=alert(1)>",
    b"&lt;&amp; ]]> &": "&lt;&amp; ]]> &",
    b"a\nb\x00c\x1b[2J": "a\\x0ab\\x00c\\x1b[2J",
    b"bad \xff\xc0": "bad \ufffd\ufffd",
    "Zürich-東京 %s".encode(): "Zürich-東京 %s",
}


def path(api, **query):
    reply = api.get("/v1/path", **query)
    return reply["cost"], [hop["name"] for hop in reply["hops"]]


def test_the_path_from_s1_to_t4_moves_when_a_border_link_fails(lab):
    api = lab.seamd().api
    feed = lab.feed("figure1")
    api.wait_counts(node=12, link=24, edge=2)
    wait_equal(lambda: path(api, from_="S1", to="T4"),
               (60, ["S1", "S2", "SB1", "TB2", "T1", "T2", "T4"]))
    assert path(api, from_="T4", to="10.1.0.4", metric="delay")[0] == 6000

    hops = api.get("/v1/path", from_="SB1", to="TB2")["hops"]
    assert [hop["as"] for hop in hops] == [65001, 65002]
    edge = api.get(f"/v1/objects/{hops[1]['via'][0]}")["data"]
    assert [edge["a"]["node"], edge["b"]["node"]] == [hop["node"] for hop in hops]

    feed.tell("fail 1")
    api.wait_counts(edge=1)
    assert path(api, from_="S1", to="T4") == (120, ["S1", "S4", "S3", "SB3", "TB4", "T3", "T4"])
    feed.tell("fail 2")
    api.wait_counts(edge=0)
    assert api.request("/v1/path", from_="S1", to="T4").status == 404


def load_awkward_chain(lab, api):
    """Those routers in a row; then an edge to a router with no node, and a one-way link."""
    routers = [ls.router(65001, number + 1) for number in range(len(AWKWARD))]
    links = [ls.link(a, b) for pair in zip(routers, routers[1:]) for a, b in (pair, pair[::-1])]
    lab.speaker().send(
        *(ls.update(ls.node(router), ls.name(name)) for router, name in zip(routers, AWKWARD)),
        ls.update([*links, ls.link(routers[0], ls.router(65001, 99))], ls.igp_metric(7)),
        ls.update(ls.half_link(routers[0], 65002, "10.2.0.2"), ls.router_id("10.1.0.1")),
        ls.update(ls.half_link(ls.router(65002, 2), 65001, "10.1.0.1"), ls.router_id("10.2.0.2")))
    api.wait_counts(node=len(routers), link=len(links) + 1, edge=1)
    return len(routers) + 1, len(links) + 2


def test_yanglint_accepts_the_rfc_8345_export(lab):
    modules = sorted(shared("yang").glob("ietf-network*.yang"))
    api = lab.seamd().api

    def validated():
        document = api.request("/v1/topology", format="ietf").body
        (lab.dir / "topology.json").write_bytes(document)
        run(need("yanglint"), "-p", shared("yang"), "-t", "data", *modules,
            lab.dir / "topology.json")
        return json.loads(document)["ietf-network:networks"]["network"][0]

    assert validated() == {"network-id": "seam"}
    vertices, arcs = load_awkward_chain(lab, api)
    network = validated()
    nodes = {node["node-id"] for node in network["node"]}
    links = network["ietf-network-topology:link"]
    assert (len(nodes), len(links)) == (vertices, arcs)
    assert nodes > set(api.topology(kind="node"))
    assert {link["source"]["source-node"] for link in links} == nodes
    assert {link["destination"]["dest-node"] for link in links} == nodes


def test_dot_draws_awkward_names_as_text(lab):
    api = lab.seamd().api
    run(need("dot"), input=api.get("/v1/topology", format="dot"))
    _, arcs = load_awkward_chain(lab, api)
    drawn = run(need("dot"), "-Tjson", input=api.get("/v1/topology", format="dot"))
    assert drawn.stderr == ""
    graph = json.loads(drawn.stdout)
    texts = [step["text"] for each in graph["objects"] for step in each["_ldraw_"]
             if "text" in step]
    assert sorted(texts) == sorted([*AWKWARD.values(), "10.2.0.2", "AS 65001", "AS 65002"])
    assert len(graph["edges"]) == arcs


def test_graphml_holds_awkward_names_and_obeys_filters(lab):
    api = lab.seamd(tags={"quoted": "^say"}).api
    vertices, arcs = load_awkward_chain(lab, api)
    lab.speaker("192.0.2.22").send(ls.update(ls.node(ls.router(65003, 1)), ls.name("\uffff")))
    api.wait_counts(node=vertices)

    def parsed(**query):
        root = ElementTree.fromstring(api.request("/v1/topology", format="graphml", **query).body)
        names = {data.text for data in root.iterfind(".//{*}data[@key='name']")}
        return names, len(root.findall(".//{*}node")), len(root.findall(".//{*}edge"))

    assert parsed() == ({*AWKWARD.values(), "\ufffd"}, vertices + 1, arcs)
    assert parsed(as_=65001) == (set(AWKWARD.values()), vertices - 1, arcs - 2)
    assert parsed(tag="quoted") == ({'say "hi" \\'}, 1, 0)
