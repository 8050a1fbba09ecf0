"""Reads each export with another project's parser, and compares it with `rewind show`."""

import base64
import json
import sys
import tempfile
from collections import Counter, defaultdict
from pathlib import Path

import duckdb
from google.protobuf import json_format
from opentelemetry.proto.trace.v1.trace_pb2 import TracesData
from perfetto.protos.perfetto.trace.perfetto_trace_pb2 import Trace, TrackEvent

from common import BUILD, clocks, rewind, run, strand_of, two_processes

# ShiViz takes the first line as a JavaScript regex, and gives each clock to JSON.parse.
SHIVIZ = """
const [regex, , ...lines] = require("fs").readFileSync(0, "utf8").split("\\n");
const matches = [...lines.join("\\n").trim().matchAll(new RegExp(regex, "gm"))];
console.log(JSON.stringify(matches.map(({groups}) => [groups.host, JSON.parse(groups.clock)])));
"""


def edges(events):
    return {(cause, event["id"]) for event in events for cause in event["causes"]}


def shiviz(path, events):
    stamps = json.loads(run("node", "-e", SHIVIZ, stdin=path.read_text()))
    strands = {host: strand_of(event["id"]) for (host, _), event in zip(stamps, events, strict=True)}
    read = [{strands[host]: tick for host, tick in clock.items()} for _, clock in stamps]
    assert read == list(clocks(events).values())


def dot(path, events):
    # Laying out a large graph takes long, and osage draws no edge round anything.
    graph = json.loads(run("dot", "-Kosage", "-Tjson0", path))
    names = {node["_gvid"]: node["name"] for node in graph["objects"] if "nodes" not in node}
    assert sorted(names.values()) == sorted(event["id"] for event in events)
    drawn = {(names[edge["tail"]], names[edge["head"]]) for edge in graph["edges"]}
    assert {(a, b) for a, b in drawn if strand_of(a) != strand_of(b)} == edges(events)


def otlp(path, events):
    def as_protobuf(item):
        """OTLP's one departure from protobuf's JSON: ids are hex, not base64."""
        for key in item.keys() & {"traceId", "spanId", "parentSpanId"}:
            item[key] = base64.b64encode(bytes.fromhex(item[key])).decode()
        return item

    def text(item, key):
        return next((it.value.string_value for it in item.attributes if it.key == key), None)

    data = json_format.ParseDict(json.loads(path.read_text(), object_hook=as_protobuf), TracesData())
    spans = [span for it in data.resource_spans for scope in it.scope_spans for span in scope.spans]
    by_id = {span.span_id: span for span in spans}
    assert len(by_id) == len(spans) and all((len(it.trace_id), len(it.span_id)) == (16, 8) for it in spans)
    holders = {text(item, "rewind.id"): span for span in spans for item in [span, *span.events]}
    for event in events:
        if event["kind"] in ("close", "record"):
            holders[event["id"]] = holders[event["span"]]
        elif event["kind"] == "open" and event["span"]:
            span, parent = holders[event["id"]], holders[event["span"]]
            assert (span.trace_id, span.parent_span_id) == (parent.trace_id, parent.span_id)
    assert holders.keys() - {None} == {event["id"] for event in events}
    for cause, effect in edges(events):
        a, b = holders[cause], holders[effect]
        links = [link.span_id for link in b.links if text(link, "rewind.cause") == cause]
        assert a.span_id in [b.span_id, b.parent_span_id, *links] or a.parent_span_id == b.span_id


def perfetto(path, events):
    trace = Trace.FromString(path.read_bytes())
    size = trace.ByteSize()
    trace.DiscardUnknownFields()
    assert trace.ByteSize() == size, "a field is unknown to Perfetto"
    tracks = {it.track_descriptor.uuid for it in trace.packet if it.HasField("track_descriptor")}
    stacks, starts, flows, ended = defaultdict(list), {}, set(), []
    # Perfetto's importer sorts by time, and keeps the file's order among equals.
    for packet in sorted((it for it in trace.packet if it.HasField("track_event")), key=lambda it: it.timestamp):
        event = packet.track_event
        assert event.track_uuid in tracks
        if event.type == TrackEvent.TYPE_SLICE_END:
            ended.append(stacks[event.track_uuid].pop())
            continue
        [event_id] = [it.string_value for it in event.debug_annotations if it.name == "rewind.id"]
        if event.type == TrackEvent.TYPE_SLICE_BEGIN:
            stacks[event.track_uuid].append(event_id)
        flows |= {(starts.pop(flow), event_id) for flow in event.terminating_flow_ids}
        starts |= dict.fromkeys(event.flow_ids, event_id)
    assert not starts and flows == edges(events)
    closed = [event["span"] for event in events if event["kind"] == "close"]
    assert Counter(ended) == Counter(closed)


def parquet(path, events):
    columns = ["id", "strand_name", "seq", "kind", "name", "level", "target", "span"]
    rows = duckdb.sql(f"SELECT {', '.join(columns)}, fields FROM '{path}/events.parquet'").fetchall()
    expected = [(*(event[column] for column in columns), event["fields"]) for event in events]
    assert [(*row[:-1], json.loads(row[-1])) for row in rows] == expected
    joined = duckdb.sql(f"""
        SELECT a.id, b.id FROM '{path}/edges.parquet' e
        JOIN '{path}/events.parquet' a ON (a.run, a.strand, a.seq) = (cause_run, cause_strand, cause_seq)
        JOIN '{path}/events.parquet' b ON (b.run, b.strand, b.seq) = (effect_run, effect_strand, effect_seq)
    """)
    assert set(joined.fetchall()) == edges(events)


def logs(data, folder):
    yield two_processes(folder)[2]
    run(BUILD / "examples" / "bank", folder / "bank.rwd")
    yield folder / "bank.rwd"
    for sample in "shiviz/chord.log", "otlp/hotrod-concurrent.json", "otlp/kiali-tempo-base64.json", "jaeger/jaeger-ui-follows-from.json":
        log = folder / f"{Path(sample).stem}.rwd"
        rewind("import", data / sample, "-o", log)
        yield log


def main(data):
    with tempfile.TemporaryDirectory() as folder:
        for log in logs(data, Path(folder)):
            events = rewind("show", log)
            assert edges(events)
            for check in shiviz, dot, otlp, perfetto, parquet:
                path = log.with_suffix(f".{check.__name__}")
                rewind("export", log, "--to", check.__name__, "-o", path)
                check(path, events)
            print(f"ok {log.stem}: five exports of {len(events)} events")

        shop = Path(folder, "shop.rwd")
        names = {event["id"]: event["name"] for event in rewind("show", shop)}
        undone = {names[event] for event in rewind("plan", shop, "ordering ink")[0]["undo"]}
        assert "charged for ink" in undone and "charged for paper" not in undone
        print("ok two_processes: undoing a request takes undoing the server's work")


main(Path(sys.argv[1]))
