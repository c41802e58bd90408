"""Our decoder and our generator, held against tshark's BGP-LS dissector."""

import collections
import ipaddress
import json
import re
from xml.etree import ElementTree

import pytest

from harness import need, program, run, shared
from harness import octets as ls

# For each tshark field, less "bgp.ls.", the end of the path of our member. Where one field serves
# several TLVs, the path depends on the TLV's code.
MEMBERS = {
    "nlri_node.identifier": "instance_id",
    "tlv.autonomous_system.id": "as",
    "tlv.bgp_ls_identifier_id": "bgp_ls_id",
    "tlv.area_id.id": "ospf_area",
    "tlv.igp_router_id": "igp_router_id",
    "tlv.bgp_router_id.id": "bgp_router_id",
    "nlri_link_local_identifier": "local_id",
    "nlri_link_remote_identifier": "remote_id",
    "nlri_ipv4_interface_address": "ipv4_interface",
    "nlri_ipv4_neighbor_address": "ipv4_neighbor",
    "nlri_ipv6_interface_address": "ipv6_interface",
    "nlri_ipv6_neighbor_address": "ipv6_neighbor",
    "nlri_multi_topology_id": "mt_id",
    "nlri_ospf_route_type": "ospf_route_type",
    "nlri_ip_reachability_prefix_ip": "prefix",
    "nlri_ip_reachability_prefix_ip6": "prefix",
    "nlri_node.protocol_id": "protocol",
    "tlv.node_name_value": "name",
    "tlv.link_name_attribute_value": "name",
    "tlv.is_is_area_identifier_value": "isis_areas",
    "tlv.ipv4_router_id_value": {1028: "router_ids", 1030: "remote_router_ids"},
    "tlv.ipv6_router_id_of_local_node_value": {1029: "router_ids", 1031: "remote_router_ids"},
    "tlv.igp_msd_type": {266: "node_msd.type", 267: "link_msd.type"},
    "tlv.igp_msd_value": {266: "node_msd.value", 267: "link_msd.value"},
    "tlv.administrative_group_color_value": "admin_group",
    "tlv.extended_administrative_group_value": {
        1040: "exclude_any", 1041: "include_any", 1042: "include_all",
        1173: "extended_admin_group"},
    "bandwidth_value": {1089: "max_bandwidth_bps", 1090: "max_reservable_bandwidth_bps",
                        1091: "unreserved_bandwidth_bps"},
    "tlv.te_default_metric_value": "te_metric",
    "tlv.metric_value": "igp_metric",
    "tlv.link_protection_type_value": "protection_raw",
    "tlv.shared_risk_link_group_value": "srlgs",
    "tlv.route_tag_value": "route_tags",
    "tlv.extended_route_tag_value": "extended_route_tags",
    "tlv.prefix_metric_value": "prefix_metric",
    "tlv.ospf_forwarding_address_ipv4": "ospf_forwarding_address",
    "sr.tlv.capabilities.flags": "sr_capabilities.flags_raw",
    "sr.tlv.capabilities.range_size": "sr_capabilities.ranges.size",
    "sr.tlv.capabilities.sid.label": "sr_capabilities.ranges.label",
    "sr.tlv.local_block.flags": "sr_local_block.flags_raw",
    "sr.tlv.local_block.range_size": "sr_local_block.ranges.size",
    "sr.tlv.local_block.sid.label": "sr_local_block.ranges.label",
    "sr.tlv.algorithm.value": "sr_algorithms",
    "sr.tlv.flex_algo.flex_algorithm": "flex_algos.algorithm",
    "sr.tlv.flex_algo.metric_type": "flex_algos.metric_type",
    "sr.tlv.flex_algo.calculation_type": "flex_algos.calculation_type",
    "sr.tlv.flex_algo.priority": "flex_algos.priority",
    "sr.tlv.adjacency.sid.flags": "adjacency_sids.flags_raw",
    "sr.tlv.adjacency.sid.weight": "adjacency_sids.weight",
    "sr.tlv.adjacency.sid.label": "adjacency_sids.label",
    "sr.tlv.peer.sid.flags": "peer_node_sids.flags_raw",
    "sr.tlv.peer.sid.weight": "peer_node_sids.weight",
    "sr.tlv.peer.sid.label": "peer_node_sids.label",
    "sr.tlv.prefix.sid.flags": "prefix_sids.flags_raw",
    "sr.tlv.prefix.sid.algo": "prefix_sids.algorithm",
    "sr.tlv.prefix.sid.label": "prefix_sids.label",
    "sr.tlv.prefix.sid.index": "prefix_sids.index",
    "sr.tlv.prefix.attribute_flags.flags": "prefix_flags_hex",
    "igp_te_metric.flags.a": {1114: "delay_anomalous", 1115: "min_max_delay_anomalous",
                              1117: "loss_anomalous"},
    "igp_te_metric.delay_value": "delay_us",
    "igp_te_metric.delay_min": "min_delay_us",
    "igp_te_metric.delay_max": "max_delay_us",
    "igp_te_metric.delay_variation_value": "delay_variation_us",
    "igp_te_metric.link_loss_value": "loss_percent",
    "igp_te_metric.residual_bandwidth_value": "residual_bandwidth_bps",
    "igp_te_metric.available_bandwidth_value": "available_bandwidth_bps",
    "igp_te_metric.utilized_bandwidth_value": "utilized_bandwidth_bps",
    "tlv.application_specific_link_attributes.sabm": "applications_hex",
    "tlv.application_specific_link_attributes.udabm": "user_applications_hex",
}

# For each group of tshark's flag bits, our member and our names for them.
FLAGS = {
    "node_flag_bits": ("node_flags", dict(
        overload="overload", attached="attached", external="external", abr="abr")),
    "link_protection_type": ("protection", dict(
        enhanced="enhanced", dedicated_1plus1="dedicated-1-plus-1", shared="shared",
        dedicated_1colon1="dedicated-1-to-1", unprotected="unprotected",
        extra_traffic="extra-traffic")),
    "protocol_mask_tlv.mpls_protocol": ("mpls_protocols", {"l": "ldp", "r": "rsvp-te"}),
    "protocol_mask_tlv.igp_flags_flag_d": ("igp_flags", {"d": "down"}),
    "sr.tlv.capabilities.flags": ("sr_capabilities.flags", {"i": "mpls-ipv4", "v": "mpls-ipv6"}),
    "sr.tlv.adjacency.sid.flags": ("adjacency_sids.flags", {
        "f": "ipv6", "b": "backup", "v": "value", "l": "local", "s": "set"}),
    "sr.tlv.peer.sid.flags": ("peer_node_sids.flags", {
        "v": "value", "l": "local", "b": "backup", "p": "persistent"}),
    "sr.tlv.prefix.sid.flags": ("prefix_sids.flags", {
        "r": "readvertised", "n": "node", "p": "no-php", "np": "no-php", "m": "mapping-server",
        "e": "explicit-null", "v": "value", "l": "local"}),
    "sr.tlv.prefix.attribute_flags.flags": ("prefix_flags", {
        "x": "external", "r": "readvertised", "n": "node", "e": "entropy-label", "a": "attach"}),
    "tlv.application_specific_link_attributes.sabm": ("applications", {
        "r": "rsvp-te", "s": "sr-policy", "f": "lfa", "x": "flex-algo"}),
}

NO_CONTENT = re.compile(r"(^|[._])(type|length|reserved)$|^igp_te_metric.flags$|ities.flags.h$"
                        r"|^tlv.administrative_group$")
NAMED = {
    "protocol": [None, "isis-l1", "isis-l2", "ospfv2", "direct", "static", "ospfv3", "bgp"],
    "ospf_route_type": [None, "intra-area", "inter-area", "external-1", "external-2"],
    "flex_algos.metric_type": ["igp", "min-delay", "te"],
}
SECTIONS = {256: "local.", 257: "remote.", 1122: "application_specific."}


def igp_id(octets, protocol):
    if len(octets) == 4:
        return str(ipaddress.ip_address(octets))
    if protocol == "ospfv2":
        return f"{ipaddress.ip_address(octets[:4])}:{ipaddress.ip_address(octets[4:])}"
    return (octets[:6] + octets[6:].rstrip(b"\0")).hex(".", -2)


def in_our_terms(member, field, parent, protocol):
    """What our member should be, going by the value that tshark shows."""
    show = field.get("show")
    if member in NAMED:
        return NAMED[member][int(show, 0)]
    if member == "igp_router_id":
        return igp_id(bytes.fromhex(show.replace(":", "")), protocol)
    if member == "isis_areas":
        area = bytes.fromhex(show.replace(":", ""))
        return f"{area[:1].hex()}.{area[1:].hex('.', -2)}".rstrip(".")
    if member == "prefix":
        return parent.get("show")
    if member == "ospf_area":
        return str(ipaddress.ip_address(int(show, 0)))
    if member.endswith("_hex"):
        return field.get("value", "")
    if member in ("instance_id", "extended_route_tags"):
        return str(int(show, 0))
    if member == "loss_percent":
        return pytest.approx(int(show) * 0.000003)
    if field.get("name") == "bgp.ls.bandwidth_value":
        return pytest.approx(float(show) * 1e6, rel=1e-5)
    if member.endswith("_bps"):  # tshark shows these three floats as integers.
        return pytest.approx(8 * memoryview(int(show).to_bytes(4, "little")).cast("f")[0])
    if field.get("name") == "bgp.ls.tlv.extended_administrative_group_value":
        return int(show.replace(":", ""), 16)
    return int(show, 0) if member != "name" and re.fullmatch(r"\d+|0x\w+", show) else show


def their_facts(element, protocol, section="", code=None):
    """Yields (path, value, whether we should have it) for each value under a PDML element."""
    for field in element:
        name, show = field.get("name").removeprefix("bgp.ls."), field.get("show")
        group, _, bit = name.rpartition(".")
        if name == "type":
            code = int(show)
            section += SECTIONS.get(code, "")
        if name in MEMBERS:
            member = MEMBERS[name] if isinstance(MEMBERS[name], str) else MEMBERS[name][code]
            yield section + member, in_our_terms(member, field, element, protocol), True
        elif bit in FLAGS.get(group, (None, {}))[1]:
            member, flag = FLAGS[group][0], FLAGS[group][1][bit]
            # RFC 8665 calls "group" the bit that tshark calls "set" under both IGPs.
            flag = "group" if (flag, protocol) == ("set", "ospfv2") else flag
            yield section + member, flag, show == "1"
        elif show and field.get("name").startswith("bgp.ls."):
            assert NO_CONTENT.search(name), f"nothing is compared with tshark's {name}"
        yield from their_facts(field, protocol, section, code)


def our_facts(value, path=""):
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from our_facts(inner, f"{path}.{key}")
    elif isinstance(value, list):
        for inner in value:
            yield from our_facts(inner, path)
    else:
        yield path, value


def compare(element, data, protocol):
    """Under each path that tshark knows, we have the same values in the same order."""
    theirs = collections.defaultdict(list)
    flags_known = collections.defaultdict(set)
    for path, value, is_set in their_facts(element, protocol):
        theirs[path] += [value] if is_set else []
        if path.endswith(tuple(member for member, _ in FLAGS.values())):
            flags_known[path].add(value)
    facts = list(our_facts(data))
    for path, values in theirs.items():
        ours = [value for at, value in facts if at.endswith(f".{path}")
                and ("application_specific" in at) == ("application_specific" in path)]
        if path in flags_known:
            ours, values = sorted(set(ours) & flags_known[path]), sorted(set(values))
        assert ours == values, f"{path} of {data}"
    return len(theirs)


def dissect(messages, capture):
    """Writes the messages to a pcapng file, and returns tshark's packets."""
    text = "".join(f"000000 {message.hex(' ')}\n" for message in messages)
    run(need("text2pcap"), "-T", "40000,179", "-", capture, input=text)
    return ElementTree.fromstring(run(need("tshark"), "-r", capture, "-T", "pdml").stdout)


def named(element, name):
    return element.findall(f".//field[@name='{name}']")


def compare_file(messages, capture):
    """Returns how many objects and how many members were compared."""
    announced = {}
    for packet in dissect(messages, capture):
        attribute = named(packet, "bgp.update.path_attribute.link_state")
        for reach in named(packet, "bgp.update.path_attribute.mp_reach_nlri"):
            for nlri in named(reach, "bgp.ls.nlri"):
                start = int(nlri.get("pos")) - int(packet.find("proto[@name='bgp']").get("pos"))
                message = messages[int(named(packet, "frame.number")[0].get("show")) - 1]
                announced[message[start:start + int(nlri.get("size"))].hex()] = nlri, attribute

    decoded = json.loads(run(program("seamctl"), "decode", "--raw", capture).stdout)["objects"]
    objects = [each["data"] for each in decoded if each["kind"] in ("node", "link", "prefix")]
    members = 0
    for data in objects:
        nlri, attribute = announced[data["nlri_hex"]]
        attrs = data.pop("attrs")
        members += compare(nlri, data, data["protocol"])
        members += sum(compare(element, attrs, data["protocol"]) for element in attribute)
    return len(objects), members


def test_the_corpus_decodes_as_in_tshark(tmp_path):
    # Without the OPENs tshark cannot read path ids; and it takes attribute 99 for 29, unlike us.
    files = [path for path in sorted(shared("corpus").glob("*.hex"))
             if not re.search("addpath|attr99", path.name)]
    objects, members = compare_file([message for path in files for message in ls.read_hex(path)],
                                    tmp_path / "corpus.pcapng")
    assert objects > 120 and members > 10 * objects


def test_tlvs_that_the_corpus_lacks_decode_as_in_tshark(tmp_path):
    updates = []
    for bit in range(8):
        flags, sid = bytes([0x80 >> bit]), bytes.fromhex("010000003e80")
        one, two = ls.router(65001, f"10.0.0.{bit}"), ls.router(65001, f"10.0.1.{bit}")
        link = (ls.tlv(1093, flags + b"\0") + ls.tlv(1094, flags) + ls.tlv(1096, ls.u32(bit) * 2)
                + ls.tlv(1098, b"to two") + ls.tlv(1099, flags + sid) + ls.tlv(1101, flags + sid)
                + ls.tlv(1117, flags + b"\1\2\3")
                + ls.tlv(1091, b"".join(bytes([0x4c, n, 0, 0]) for n in range(8)))
                + ls.tlv(1122, b"\4\0\0\0" + flags + bytes(3) + ls.te_metric(bit)))
        prefix = (ls.tlv(1153, ls.u32(7)) + ls.tlv(1154, b"\xff" * 8) + ls.tlv(1158, flags + sid)
                  + ls.tlv(1156, ls.ip("10.9.9.9")) + ls.tlv(1170, flags) + ls.tlv(1152, flags))
        for protocol in ls.ISIS_L2, ls.OSPF:
            updates += [ls.update(ls.link(one, two, protocol=protocol), link),
                        ls.update(ls.prefix(one, "10.8.0.0/15", protocol=protocol), prefix),
                        ls.update(ls.node(one, protocol=protocol), ls.tlv(1024, flags))]
    assert compare_file(updates, tmp_path / "made.pcapng")[0] == len(updates)


@pytest.mark.parametrize("source, objects", [
    (["figure1"], 72), (["generate", "100"], 100), (["generate", "100", "--packed"], 100)])
def test_tshark_reads_what_we_generate(tmp_path, source, objects):
    run(program("seam-feed"), *source, "--write", tmp_path / "made.hex", "--hex")
    # tshark does not know NLRI type 7.
    messages = [message for message in ls.read_hex(tmp_path / "made.hex")
                if ls.tlv(270, bytes(4))[:4] not in message]
    assert compare_file(messages, tmp_path / "made.pcapng")[0] == objects
    complaints = run(need("tshark"), "-r", tmp_path / "made.pcapng", "-Y",
                     "_ws.malformed || _ws.expert.severity >= warning").stdout
    assert complaints == ""
