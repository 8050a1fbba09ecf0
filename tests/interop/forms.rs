//! The forms that OTLP comes in, damaged files, and formats that are only named.
//! `.ci/interop/forms.py` holds the protobuf reader against OpenTelemetry's own encoder.

use serde_json::json;
use tracing::Level;
use tracing_rewind::interop::import::Options;

use crate::support::*;

/// A protobuf field that holds bytes.
fn field(number: u8, parts: &[&[u8]]) -> Vec<u8> {
    let (content, mut bytes) = (parts.concat(), vec![number << 3 | 2]);
    prost::encode_length_delimiter(content.len(), &mut bytes).unwrap();
    [bytes, content].concat()
}

fn time(number: u8, nanos: u64) -> Vec<u8> {
    [&[number << 3 | 1][..], &nanos.to_le_bytes()].concat()
}

/// The protobuf form of [`span`].
fn binary_span(id: u64, parent: u64, start: u64, end: u64) -> Vec<u8> {
    let ids = [field(1, &[&0xABCu128.to_be_bytes()]), field(2, &[&id.to_be_bytes()])].concat();
    let name = field(5, &[format!("s{id}").as_bytes()]);
    [ids, field(4, &[&parent.to_be_bytes()]), name, time(7, start), time(8, end)].concat()
}

/// The protobuf form of [`request`], for spans, log records or metrics.
fn binary_request(items: &[Vec<u8>]) -> Vec<u8> {
    let service = field(1, &[&field(1, &[b"service.name"]), &field(2, &[&field(1, &[b"shop"])])]);
    let items: Vec<_> = items.iter().flat_map(|item| field(2, &[item])).collect();
    field(1, &[&field(1, &[&service]), &field(2, &[&items])])
}

fn framed(messages: &[Vec<u8>]) -> Vec<u8> {
    messages.iter().flat_map(|it| [&(it.len() as u32).to_be_bytes()[..], it].concat()).collect()
}

fn compressed(bytes: &[u8]) -> Vec<u8> {
    zstd::encode_all(bytes, 1).unwrap()
}

/// Two spans, in each binary form.
pub fn binary_forms() -> Vec<Vec<u8>> {
    let binary = [binary_span(1, 0, 1, 9), binary_span(2, 1, 2, 3)].map(|it| binary_request(&[it]));
    let json = [span(1, 0, 1, 9), span(2, 1, 2, 3)].map(|it| request(&[it]).into_bytes());
    vec![
        binary.concat(),
        framed(&binary),
        framed(&binary.clone().map(|it| compressed(&it))),
        framed(&json.map(|it| compressed(&it))),
        gzip(&binary.concat()),
        compressed(&framed(&binary)),
    ]
}

#[test]
fn protobuf_and_the_collectors_files_give_the_same_log_as_json() {
    let expected = events(&import(request(&[span(1, 0, 1, 9), span(2, 1, 2, 3)])).0);
    for (at, form) in binary_forms().iter().enumerate() {
        let (log, notes) = import(form);
        assert_eq!((events(&log), notes), (expected.clone(), Vec::new()), "form {at}");
    }
}

#[test]
fn log_records_become_events_of_the_span_that_they_name() {
    let record = |id: &str, time| {
        json!({"timeUnixNano": time, "severityNumber": 18, "body": {"stringValue": "card declined"},
            "traceId": format!("{:032x}", 0xABC), "spanId": id})
    };
    let records = [record("0000000000000001", 5), record("", 6), record("07", 7)];
    let logs = json!({"resourceLogs": [{"scopeLogs": [{"logRecords": records}]}]});
    let events =
        json!([{"name": "before", "timeUnixNano": 2}, {"name": "after", "timeUnixNano": 8}]);
    let (log, notes) =
        import(format!("{logs}\n{}", request(&[with(span(1, 0, 1, 9), "events", events)])));
    let event = log.event(log.find("card declined").unwrap()).unwrap();
    assert_eq!(
        (event.id().to_string(), event.level(), log.len()),
        ("1:3".into(), Some(Level::ERROR), 5)
    );
    assert!(
        notes.len() == 2 && notes.iter().all(|it| it.contains("skipped a log record")),
        "{notes:?}"
    );
    assert_eq!(refusal(logs.to_string()), "there are log records, but no span");

    let ids = [field(9, &[&0xABCu128.to_be_bytes()]), field(10, &[&1u64.to_be_bytes()])].concat();
    let record = [time(1, 5), vec![2 << 3, 17], field(5, &[&field(1, &[b"card declined"])]), ids];
    let metric =
        [field(1, &[b"sixteen.letters."]), field(2, &[b"eight ch"]), field(5, &[])].concat();
    let items = [record.concat(), metric, binary_span(1, 0, 1, 9)];
    let (log, notes) = import(framed(&items.map(|item| binary_request(&[item]))));
    assert_eq!(listing(&log)[1], "1:2 shop/s1: card declined level=\"ERROR\"");
    assert_eq!(
        (log.is_exact(), notes),
        (true, vec!["message 2: skipped metrics or profiles".into()])
    );
}

#[test]
fn a_file_cut_anywhere_gives_its_whole_spans_and_says_so() {
    let spans = [(1, 0, 1, 9), (2, 1, 2, 3), (3, 1, 2, 4)];
    let json = request(&spans.map(|(id, parent, start, end)| span(id, parent, start, end)));
    let binary =
        binary_request(&spans.map(|(id, parent, start, end)| binary_span(id, parent, start, end)));
    let zipped = gzip(json.as_bytes());
    for file in [json.into_bytes(), framed(std::slice::from_ref(&binary)), binary, zipped] {
        let mut most = 0;
        for length in 1..file.len() {
            if convert(&file[..length], &Options::default()).is_err() {
                assert_eq!(most, 0, "{length} bytes");
                continue;
            }
            let (log, notes) = import(&file[..length]);
            assert!(log.strands().len() >= most && !notes.is_empty(), "{length} bytes");
            assert!(!log.plan(log.find("1:2").unwrap()).unwrap().is_exact());
            most = log.strands().len();
        }
        assert!(most >= 2);
    }
}

#[test]
fn spans_whose_processes_are_cut_off_do_not_pass_for_one_clock() {
    let span = |id, process, start| {
        format!(
            r#"{{"spanID":"{id}","parentSpanID":"9","processID":"{process}","startTime":{start},"duration":5}}"#
        )
    };
    let (log, _) =
        import(format!(r#"{{"spans":[{},{}],"proc"#, span(1, "p1", 1), span(2, "p2", 2)));
    assert_eq!(order(&log, "2:2", "1:1"), tracing_rewind::Answer::Unknown);
}

#[test]
fn a_byte_that_is_not_utf8_is_replaced_and_named() {
    let json = request(&[span(1, 0, 1, 9)]).into_bytes();
    let files = [json, binary_request(&[binary_span(1, 0, 1, 9)]), b"a {\"a\":1}\ns1\n".to_vec()];
    for (mut file, place) in files.into_iter().zip(["line 1", "message 1", "line 2"]) {
        let at = file.windows(2).position(|it| it == b"s1").unwrap();
        file[at + 1] = 0xE9;
        let (log, notes) = import(file);
        assert_eq!(events(&log)[0].name(), Some("s\u{FFFD}"));
        assert_eq!(notes, [format!("{place}: replaced bytes that are not UTF-8 text: 0xe9")]);
    }
}

#[test]
fn many_small_bombs_are_refused_like_one() {
    let bomb = compressed(&[b"{\"a\":1}", &[b' '; 1 << 20][..]].concat());
    assert_eq!(refusal(framed(&vec![bomb; 100])), "the zstd data expands over 250 times");
}

#[test]
fn other_formats_are_named_with_what_to_do() {
    let files = [
        (
            r#"{"level":"INFO","fields":{"message":"hi"},"target":"a","spans":[{"name":"x"}]}"#,
            "tracing-subscriber",
            "tracing_rewind::init",
        ),
        (r#"[{"traceId":"1","id":"2","localEndpoint":{}}]"#, "Zipkin", "`zipkin` receiver"),
        (r#"[{"name":"x","ph":"B","pid":1,"ts":2}]"#, "Chrome", "Perfetto"),
        (r#"{"traceEvents":[]}"#, "Chrome", "Perfetto"),
        (r#"{"Name":"x","SpanContext":{"TraceID":"1"}}"#, "Go SDK", "OTLP exporter"),
        (
            r#"{"context":{"trace_id":"0x1"},"kind":"SpanKind.CLIENT"}"#,
            "Python SDK",
            "OTLP exporter",
        ),
        ("Spans\nSpan #0\n\tTraceId     : 1\n\tSpanId      : 2\n", "Rust SDK", "OTLP exporter"),
        ("{\n  traceId: '1',\n  id: '2',\n  duration: 3\n}\n", "JavaScript SDK", "OTLP exporter"),
    ];
    for (text, format, advice) in files {
        let error = convert(text.as_bytes(), &Options::default()).unwrap_err();
        assert!(error.to_string().contains(format), "{error}");
        assert!(error.hint().unwrap().contains(advice), "{error}");
    }
}

#[test]
fn an_error_of_jaegers_api_is_passed_on() {
    let answers = [
        r#"{"data":null,"errors":[{"code":404,"msg":"trace not found"}]}"#,
        r#"{"error":{"httpCode":404,"message":"trace not found"}}"#,
    ];
    for text in answers {
        assert!(refusal(text).ends_with("the answer reports an error: trace not found"));
    }
}
