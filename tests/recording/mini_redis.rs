//! A program that we did not write, recorded unchanged beside tracing's own JSON output.

use serde_json::{Map, Value, json};
use tracing_rewind::{Event, Kind};
use tracing_subscriber::{fmt::format::FmtSpan, prelude::*};

use crate::{
    composition::Printed,
    support::{Child, Run},
};

/// An event as `fmt().json()` prints it.
fn as_printed(run: &Run, event: &Event) -> Value {
    let fields = |event: &Event| -> Map<_, _> {
        event.fields().unwrap().map(|(name, value)| (name.to_owned(), json!(value))).collect()
    };
    let (mut own, message, span) = match event.kind().unwrap() {
        Kind::Open => (Map::new(), "new", Some(event.id())),
        Kind::Close => (Map::new(), "close", event.span()),
        _ => (fields(event), event.name().unwrap(), event.span()),
    };
    own.extend((!message.is_empty()).then(|| ("message".into(), json!(message))));
    let mut printed = json!({
        "level": event.level().unwrap().as_str(),
        "target": event.target(),
        "filename": event.file(),
        "line_number": event.line(),
        "fields": own,
    });
    if let Some(opening) = span.map(|id| run.log.event(id).unwrap()) {
        printed["span"] = fields(&opening).into();
        printed["span"]["name"] = json!(opening.name());
    }
    printed
}

#[test]
fn the_log_holds_what_the_json_formatter_printed() {
    let mut child = Child::of(|path| {
        let (layer, recorder) = tracing_rewind::builder(path).build().unwrap();
        let printed = Printed::default();
        let json = tracing_subscriber::fmt::layer().json().without_time().with_span_list(false);
        let json = json
            .with_file(true)
            .with_line_number(true)
            .with_span_events(FmtSpan::NEW | FmtSpan::CLOSE);
        tracing_subscriber::registry().with(layer).with(json.with_writer(printed.clone())).init();
        tokio::runtime::Runtime::new().unwrap().block_on(crate::redis::serve_clients(20));
        recorder.finish().unwrap();
        std::fs::write(path.with_extension("json"), printed.text()).unwrap();
    });
    let (run, _) = child.run();
    let printed = std::fs::read_to_string(child.path.with_extension("json")).unwrap();

    let mut theirs: Vec<_> =
        printed.lines().map(|line| line.parse::<Value>().unwrap().to_string()).collect();
    let mut ours: Vec<_> =
        run.events.iter().map(|event| as_printed(&run, event).to_string()).collect();
    theirs.sort();
    ours.sort();
    assert!(ours.len() > 1000 && run.log.strands().len() > 10);
    assert_eq!(ours, theirs);
}
