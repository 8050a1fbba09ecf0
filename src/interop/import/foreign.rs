//! Names the formats that people try and that an import does not read, and says what to do instead.

use super::{errors::syntax, json};
use crate::error::Error;

/// An error if `head` starts an archive, a rewind log or UTF-32 text.
pub fn container(head: &[u8]) -> Option<Error> {
    let (message, hint) = match head {
        [0x89, b'R', b'W', b'D', ..] => {
            ("it is a log already", "the other commands read it as it is")
        }
        [b'P', b'K', 3, 4, ..]
        | [0xFD, b'7', b'z', b'X', ..]
        | [b'B', b'Z', b'h', b'1'..=b'9', ..] => {
            ("it is a zip, xz or bzip2 archive", "unpack it first")
        }
        _ if head.get(257..262) == Some(b"ustar") && head[..257].contains(&0) => {
            ("it is a tar archive", "unpack it, and import the folder")
        }
        [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0xFE, 0xFF, ..] => {
            ("it is UTF-32 text", "save the file as UTF-8")
        }
        _ => return None,
    };
    Some(syntax(message, hint))
}

const RECORD: &str = "record the program with `tracing_rewind::init`, or add its layer beside the \
                      one that wrote this file";
const USE_OTLP: &str = "give the program an OTLP exporter, and import what a collector's `file` \
                        exporter writes";
const CONVERT: &str = "send it to a collector with a `zipkin` receiver and a `file` exporter, and \
                       import that file";
const VIEW: &str = "Perfetto's UI opens it as it is; for its causes, record the program with \
                    `tracing_rewind::init` or export OTLP";

/// For each format: texts that all occur near the start of a file, its name, and the hint.
const FORMATS: &[(&[&str], &str, &str)] = &[
    (&["\"traceId\"", "\"localEndpoint\""], "Zipkin JSON", CONVERT),
    (&["\"traceId\"", "\"binaryAnnotations\""], "Zipkin JSON", CONVERT),
    (&["\"traceEvents\""], "a Chrome trace", VIEW),
    (&["\"ph\"", "\"pid\""], "a Chrome trace", VIEW),
    (&["\"SpanContext\"", "\"TraceID\""], "the console output of OpenTelemetry's Go SDK", USE_OTLP),
    (
        &["\"context\"", "\"trace_id\"", "SpanKind."],
        "the console output of OpenTelemetry's Python SDK",
        USE_OTLP,
    ),
    (
        &["Span #", "TraceId ", "SpanId "],
        "the console output of OpenTelemetry's Rust SDK",
        USE_OTLP,
    ),
    (
        &["Span #", "Trace ID ", "Parent ID "],
        "the output of a collector's `debug` exporter",
        USE_OTLP,
    ),
    (
        &["traceId: '", "id: '", "duration: "],
        "the console output of OpenTelemetry's JavaScript SDK",
        USE_OTLP,
    ),
    (
        &["Activity.TraceId:", "Activity.SpanId:"],
        "the console output of OpenTelemetry's .NET SDK",
        USE_OTLP,
    ),
    (
        &["LoggingSpanExporter", "[tracer: "],
        "the console output of OpenTelemetry's Java SDK",
        USE_OTLP,
    ),
    (&["\"traceId\"", "\"id\""], "Zipkin JSON", CONVERT),
    (&["\"level\"", "\"fields\"", "\"target\""], "the JSON output of tracing-subscriber", RECORD),
    (&["\"level\"", "\"message\"", "\"target\""], "the JSON output of tracing-subscriber", RECORD),
];

/// An error if `head` starts a format that is known and not supported. It is reported only if the
/// file then gives no event.
pub fn text(head: &[u8]) -> Option<Error> {
    if json::has_known_key(head) {
        return None;
    }
    let head = String::from_utf8_lossy(head);
    let (_, format, hint) =
        FORMATS.iter().find(|(pieces, ..)| pieces.iter().all(|piece| head.contains(piece)))?;
    Some(syntax(format!("it is {format}, which cannot be imported"), *hint))
}
