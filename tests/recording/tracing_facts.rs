//! The ways of `tracing` that a layer must respect.

use std::{error::Error, fmt, sync::mpsc};

use tracing::{Instrument, Level, debug_span, field::Empty, info, info_span};
use tracing_rewind::{Answer, Kind, Value};
use tracing_subscriber::{filter::LevelFilter, prelude::*};

use crate::support::{Child, Run, elsewhere, record, record_globally};

#[test]
fn span_ids_are_reused() {
    // More spans than the registry can count in an id.
    const SPANS: usize = 9000;
    let mut ids = std::collections::HashSet::new();
    let run = record(|| {
        for _ in 0..SPANS {
            let span = info_span!("span").entered();
            ids.insert(span.id());
            info!("inside");
        }
    });
    assert!(ids.len() < SPANS);
    for three in run.events.chunks(3) {
        assert_eq!([three[1].span(), three[2].span()], [Some(three[0].id()); 2]);
    }
    assert_eq!(run.events.len(), 3 * SPANS);
}

struct Formats<F>(F);

impl<F: Fn(&mut fmt::Formatter<'_>) -> fmt::Result> fmt::Debug for Formats<F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0(f)
    }
}

#[test]
fn a_debug_implementation_may_log() {
    let run = record_globally(|| {
        let lock = tracing_rewind::sync::Mutex::new(7);
        let loud = Formats(|f: &mut fmt::Formatter<'_>| {
            info!(depth = 1, "inner");
            write!(f, "{}", lock.lock())
        });
        let span = info_span!("span", early = ?loud, late = Empty);
        span.record("late", tracing::field::debug(&loud));
        info!(before = 1, value = ?loud, after = 2, "outer");
    });
    let inner = ["inner depth=1", "lock mutex", "unlock mutex"];
    let outer = ["open span early=7", "record span late=7", "outer before=1 value=7 after=2"];
    let expected =
        outer.iter().flat_map(|outer| inner.iter().chain([outer])).chain(&["close span"]);
    assert_eq!(run.lines(), expected.copied().collect::<Vec<_>>());
}

#[test]
fn a_debug_implementation_may_panic_or_fail() {
    let run = record_globally(|| {
        let panics =
            Formats(|f: &mut fmt::Formatter<'_>| f.write_str("half ").and_then(|()| panic!()));
        let fails = Formats(|f: &mut fmt::Formatter<'_>| f.write_str("half").and(Err(fmt::Error)));
        info!(?panics, ?fails, after = 1, "first");
        info!("second");
    });
    assert_eq!(
        run.lines(),
        ["first panics=half [formatting panicked] fails=half after=1", "second"]
    );
}

/// Logs when its thread ends, once it is allowed to.
struct Farewell(Option<(mpsc::Receiver<()>, mpsc::Sender<()>)>);

impl Drop for Farewell {
    fn drop(&mut self) {
        if let Some((go, done)) = &self.0 {
            go.recv().unwrap();
            info_span!(parent: None, "parting").in_scope(|| info!("farewell"));
            done.send(()).unwrap();
        }
    }
}

thread_local!(static FAREWELL: std::cell::RefCell<Farewell> = const { std::cell::RefCell::new(Farewell(None)) });

#[test]
fn events_arrive_from_destructors_of_thread_locals_after_the_scope_has_returned() {
    let run = record_globally(|| {
        // Destructors run in one order or the other, so one thread's runs after the recorder's.
        for logs_first in [true, false] {
            let ((allow, go), (done, finished)) = (mpsc::channel(), mpsc::channel());
            std::thread::scope(|scope| {
                scope.spawn(move || {
                    logs_first.then(|| info!("working"));
                    FAREWELL.set(Farewell(Some((go, done))));
                    (!logs_first).then(|| info!("working"));
                });
            });
            allow.send(()).unwrap();
            finished.recv().unwrap();
        }
    });
    assert_eq!(run.lines(), ["working", "open parting", "farewell", "close parting"].repeat(2));
    assert_eq!(run.log.strands().len(), 2);
    assert!(run.events.chunks(4).all(|four| four[2].span() == Some(four[1].id())));
}

#[test]
fn follows_from_may_name_a_closed_span() {
    let run = record_globally(|| {
        let id = elsewhere(|| {
            let id = info_span!("closed")
                .in_scope(|| (info!("inside"), tracing::Span::current().id()).1);
            drop(info_span!("takes its slot"));
            id
        });
        info_span!("follower").follows_from(id);
        info!("after");
    });
    run.assert(&["inside < after", "takes its slot | after"]);
}

#[test]
fn a_filter_on_the_layer_hides_parents_and_withholds_links_to_closed_spans() {
    let (run, _) = Child::of(|path| {
        let (layer, recorder) = tracing_rewind::builder(path).build().unwrap();
        let other = tracing_subscriber::fmt::layer().with_writer(std::io::sink);
        tracing_subscriber::registry()
            .with(layer.with_filter(LevelFilter::INFO))
            .with(other)
            .init();
        let closed = info_span!("closed").id();
        let outer = info_span!("outer").entered();
        outer.follows_from(closed);
        let hidden = debug_span!("hidden").entered();
        info!("contextual");
        info!(parent: &*hidden, "explicit");
        drop((hidden, outer));
        recorder.finish().unwrap();
    })
    .run();
    assert_eq!(run.event("contextual").span(), Some(run.id("outer")));
    assert_eq!(run.event("explicit").span(), None);
    assert_eq!((run.of_kind(Kind::Link).len(), run.events.len()), (0, 6));
}

#[test]
fn entering_on_every_poll_and_on_drop_makes_no_events() {
    let run = record(|| {
        let mut polls = 0;
        let future = std::future::poll_fn(|context| {
            polls += 1;
            context.waker().wake_by_ref();
            if polls < 5 { std::task::Poll::Pending } else { std::task::Poll::Ready(()) }
        });
        futures_executor::block_on(future.instrument(info_span!("polled")));
        drop(std::future::pending::<()>().instrument(info_span!("dropped")));
    });
    assert_eq!(run.lines(), ["open polled", "close polled", "open dropped", "close dropped"]);
}

#[test]
fn exits_may_be_out_of_order_and_a_span_may_be_entered_twice() {
    let run = record(|| {
        let (a, b) = (info_span!("a"), info_span!("b"));
        let (in_a, in_b) = (a.enter(), b.enter());
        a.in_scope(|| info!("again"));
        drop(in_a);
        info!("still");
        drop(in_b);
        info!("out");
    });
    let spans = ["again", "still", "out"].map(|name| run.event(name).span());
    assert_eq!(spans, [Some(run.id("b")), Some(run.id("b")), None]);
}

#[test]
fn a_span_closes_on_whichever_thread_drops_it_last() {
    let run = record(|| {
        let span = info_span!("span");
        let last = span.clone();
        drop(span);
        elsewhere(|| drop(last));
    });
    let closing = run.of_kind(Kind::Close)[0];
    assert_eq!((closing.id().strand().get(), closing.causes()), (2, &[run.id("span")][..]));
    assert_eq!(run.log.blocked(run.id("span")).unwrap(), Answer::Yes);
}

#[test]
fn records_of_the_log_crate_keep_their_own_target_file_and_line() {
    let line = line!() + 2;
    let run = record_globally(|| {
        log::warn!(target: "first", "one {}", 1);
        log::warn!(target: "second", "two");
    });
    for (event, (name, target, line)) in
        run.events.iter().zip([("one 1", "first", line), ("two", "second", line + 1)])
    {
        assert_eq!(
            (event.name(), event.target(), event.level()),
            (Some(name), Some(target), Some(Level::WARN))
        );
        assert_eq!(
            (event.file(), event.line(), event.fields().unwrap().count()),
            (Some(file!()), Some(line), 0)
        );
    }
    assert_eq!(run.events.len(), 2);
}

#[derive(Debug)]
struct Failure(&'static str, Option<Box<Self>>);

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.0)
    }
}

impl Error for Failure {
    fn source(&self) -> Option<&(dyn Error + 'static)> {
        self.1.as_deref().map(|source| source as _)
    }
}

fn values(run: &Run) -> Vec<Value> {
    run.events[0].fields().unwrap().map(|(_, value)| value.clone()).collect()
}

#[test]
fn values_keep_their_types() {
    let error = Failure("outer", Some(Box::new(Failure("inner", None))));
    let (start, line) = (std::time::SystemTime::now(), line!() + 2);
    let run = record(|| {
        tracing::error!(
            target: "typed",
            a = true, b = i64::MIN, c = u64::MAX, d = i128::MIN, e = u128::MAX, f = 0.1, g = "é\0",
            h = &[0u8, 255][..], i = &error as &dyn Error, j = ?Some(1), k = Empty, nan = f64::NAN,
        );
    });
    use Value::{Bool, Bytes, F64, Formatted, I64, I128, Str, U64, U128};
    let numbers =
        [Bool(true), I64(i64::MIN), U64(u64::MAX), I128(i128::MIN), U128(u128::MAX), F64(0.1)];
    let chain = Value::Error(vec!["outer".into(), "inner".into()]);
    let texts = [Str("é\0".into()), Bytes(vec![0, 255]), chain, Formatted("Some(1)".into())];
    assert_eq!(values(&run)[..10], [&numbers[..], &texts].concat());
    assert!(matches!(values(&run)[10..], [F64(nan)] if nan.is_nan()));

    let event = &run.events[0];
    assert_eq!(
        (event.name(), event.level(), event.target()),
        (Some(""), Some(Level::ERROR), Some("typed"))
    );
    assert_eq!((event.file(), event.line()), (Some(file!()), Some(line)));
    let slack = std::time::Duration::from_millis(2);
    assert!((start - slack..std::time::SystemTime::now() + slack).contains(&event.time().unwrap()));
}

#[test]
fn there_is_no_limit_of_32_fields() {
    macro_rules! with_fields {
        ($($name:ident)+) => { info!($($name = stringify!($name),)+ "many") };
    }
    let run = record(|| {
        with_fields!(a b c d e f g h i j k l m n o p q r s t u v w x y z A B C D E F G H I J K L M N);
    });
    let fields: Vec<_> = run.events[0].fields().unwrap().collect();
    assert_eq!(fields.len(), 40);
    assert!(fields.iter().all(|(name, value)| *name == value.to_string()));
}

#[test]
fn a_long_value_is_cut_and_marked() {
    let run = record(|| info!(long = "x".repeat((1 << 20) + 5), after = 1));
    let cut = format!("{}… [5 more bytes cut]", "x".repeat(1 << 20));
    assert_eq!(values(&run), [Value::Str(cut), Value::I64(1)]);
}

#[test]
fn a_value_that_is_written_letter_by_letter_is_cut_between_two() {
    let start = "x".repeat((1 << 20) - 2);
    for (letters, end) in [("abcd", "ab… [2"), ("aéb", "a… [3"), ("éab", "é… [2")] {
        let value = fmt::from_fn(|f| {
            f.write_str(&start)?;
            letters.chars().try_for_each(|letter| fmt::Write::write_char(f, letter))
        });
        let run = record(|| info!(%value));
        assert!(values(&run) == [Value::Formatted(format!("{start}{end} more bytes cut]"))]);
    }
}

#[test]
fn one_callsite_may_have_hundreds_of_sets_of_fields_in_turn() {
    let field = |set: u64, bit: u64| (set >> bit & 1 == 1).then_some(bit);
    let sets = || (0..3000).map(|turn| turn * 77 % 256);
    let run = record(|| {
        for set in sets() {
            let [a, b, c, d, e, f, g, h] = std::array::from_fn(|bit| field(set, bit as u64));
            info!(a, b, c, d, e, f, g, h);
        }
    });
    assert_eq!(run.events.len(), 3000);
    for (event, set) in run.events.iter().zip(sets()) {
        for (name, bit) in ["a", "b", "c", "d", "e", "f", "g", "h"].into_iter().zip(0..) {
            assert_eq!(event.field(name), field(set, bit).map(Value::U64).as_ref());
        }
    }
}

#[test]
fn a_span_may_be_nested_100_000_deep() {
    const DEPTH: usize = 100_000;
    let run = record(|| {
        let mut spans = vec![info_span!("level")];
        (1..DEPTH).for_each(|_| spans.push(info_span!(parent: spans.last().unwrap(), "level")));
        info!(parent: spans.last().unwrap(), "bottom");
        elsewhere(|| info_span!("follower").follows_from(&spans[0]).id());
        // Innermost first, or the registry itself would recurse.
        while spans.pop().is_some() {}
    });
    let parents =
        std::iter::successors(run.event("bottom").span(), |&id| run.log.event(id).unwrap().span());
    assert_eq!(parents.count(), DEPTH);
    assert_eq!(run.of_kind(Kind::Link)[0].causes(), [run.id("bottom")]);
}
