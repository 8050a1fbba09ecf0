//! Each source of causality that needs no wrapper: what it orders, and what it leaves unordered.

use std::{
    pin::pin,
    task::{Context, Poll, Waker},
};

use tracing::{Instrument, Span, field::Empty, info, info_span};
use tracing_rewind::{Answer, Kind, Token};

use crate::support::{elsewhere, record};

#[test]
fn threads_are_unordered_unless_something_is_recorded_between_them() {
    let run = record(|| {
        info!("a");
        elsewhere(|| info!("b"));
        info!("c");
    });
    run.assert(&["a < c", "a | b", "b | c"]);
    assert_eq!(
        run.events.iter().map(|event| event.id().to_string()).collect::<Vec<_>>(),
        ["1:1", "2:1", "1:2"]
    );
}

#[test]
fn a_span_from_another_strand_brings_its_opening_and_its_records_so_far() {
    let run = record(|| {
        let span = info_span!("span", value = Empty);
        info!("before the record");
        span.record("value", 1);
        info!("after the record");
        elsewhere(|| info!(parent: &span, "inside"));
        elsewhere(|| drop(info_span!(parent: &span, "child")));
        elsewhere(|| {
            drop(span);
            info!("after the closing");
        });
    });
    for name in ["inside", "child", "after the closing"] {
        run.assert(&[
            &format!("before the record < {name}"),
            &format!("after the record | {name}"),
        ]);
    }
    run.assert(&["inside | child", "inside | after the closing"]);
    assert_eq!(run.event("inside").span(), Some(run.id("span")));
}

#[test]
fn only_the_first_event_inside_a_span_takes_its_records() {
    let run = record(|| {
        let span = elsewhere(|| info_span!("span", value = Empty));
        info!(parent: &span, "first");
        elsewhere(|| {
            info!("recording");
            span.record("value", 1);
        });
        info!(parent: &span, "second");
        drop(info_span!(parent: &span, "child"));
    });
    run.assert(&["span < first", "recording | second", "recording < child"]);
    assert_eq!(run.event("second").causes(), []);
}

/// Is pending once.
async fn pause() {
    let mut ready = false;
    std::future::poll_fn(|_| {
        if std::mem::replace(&mut ready, true) { Poll::Ready(()) } else { Poll::Pending }
    })
    .await;
}

#[test]
fn a_future_that_moves_between_threads_keeps_its_order_through_silent_polls() {
    let run = record(|| {
        let steps = async {
            info!("first");
            pause().await;
            pause().await;
            info!("last");
        };
        let mut future = pin!(steps.instrument(info_span!("future")));
        for poll in 0..3 {
            elsewhere(|| {
                let _ = future.as_mut().poll(&mut Context::from_waker(Waker::noop()));
                if poll == 0 {
                    info!("later work of the first thread");
                }
            });
        }
    });
    run.assert(&["first < last", "later work of the first thread | last"]);
}

#[test]
fn futures_on_another_executor_keep_their_order() {
    use tracing::instrument::WithSubscriber;
    let run = record(|| {
        let pool = futures_executor::ThreadPoolBuilder::new().pool_size(3).create().unwrap();
        let (done, finished) = std::sync::mpsc::channel::<()>();
        for job in 0..6 {
            let steps = async move {
                for step in 0..20 {
                    info!("{job}.{step}");
                    let wake =
                        std::future::poll_fn(|context| Poll::Ready(context.waker().clone())).await;
                    std::thread::spawn(move || wake.wake());
                    pause().await;
                }
            };
            let (done, work) = (done.clone(), steps.instrument(info_span!("job")));
            pool.spawn_ok(async move { drop((work.await, done)) }.with_current_subscriber());
        }
        drop(done);
        assert!(finished.recv().is_err());
    });
    for (job, step) in (0..6).flat_map(|job| (1..20).map(move |step| (job, step))) {
        run.assert(&[&format!("{job}.{} < {job}.{step}", step - 1)]);
    }
}

#[cfg(feature = "tokio")]
#[test]
fn tasks_that_share_a_worker_and_a_parent_span_stay_independent() {
    let run = record(|| {
        let (runtime, parent) = (crate::support::runtime(1), info_span!("parent"));
        for name in ["a", "b"] {
            let task = runtime.spawn(async move { info!("{name}") }.instrument(parent.clone()));
            runtime.block_on(task).unwrap();
        }
    });
    run.assert(&["parent < a", "parent < b", "a | b"]);
    assert!(run.event("a").strand_name().starts_with("task-"));
}

fn link_from(name: &str, cause: impl Into<Option<tracing::Id>> + Send) {
    elsewhere(|| {
        let span = info_span!("follower");
        span.follows_from(cause);
        info!("{name}");
    });
}

#[test]
fn a_link_depends_on_the_latest_event_so_far_in_the_span_that_it_follows() {
    let run = record(|| {
        let _outer = info_span!("outer").entered();
        let outer = Span::current();
        info!("direct");
        link_from("first", &outer);
        let inner = info_span!("inner").entered();
        info!("nested");
        link_from("second", &outer);
        info!("last nested");
        drop(inner);
        info!(parent: None, "outside");
        link_from("third", &outer);
    });
    run.assert(&["direct < first", "inner | first", "nested < second", "last nested | second"]);
    run.assert(&["last nested < third", "outside | third"]);
    assert_eq!(run.of_kind(Kind::Link).len(), 3);
}

#[test]
fn a_link_is_not_misled_by_the_many_spans_since_its_last_child() {
    // Past the closings that are remembered, and around the count at which the child's id returns.
    for others in [2000, 8191, 8192, 8200] {
        let run = record(|| {
            let outer = info_span!("outer");
            info_span!(parent: &outer, "child").in_scope(|| info!("nested"));
            info!("outside");
            (0..others).for_each(|_| drop(info_span!("other")));
            let _open = info_span!("open");
            link_from("follower's", &outer);
        });
        run.assert(&["nested < follower's", "outside | follower's"]);
    }
}

#[test]
fn spans_that_follow_each_other_form_no_cycle() {
    let run = record(|| {
        let (a, b) = (info_span!("a"), elsewhere(|| info_span!("b")));
        elsewhere(|| b.follows_from(&a).id());
        a.follows_from(&b);
        a.follows_from(&a);
    });
    let links = run.of_kind(Kind::Link);
    assert_eq!(run.order(links[0].id(), links[1].id()), Answer::Yes);
}

#[test]
fn a_token_orders_its_send_before_each_receive_also_as_text() {
    let run = record(|| {
        info!("before");
        let token = tracing_rewind::token();
        info!("after");
        let copies = [
            token,
            token.to_string().parse().unwrap(),
            serde_json::from_value(serde_json::json!(token)).unwrap(),
        ];
        for (index, token) in copies.into_iter().enumerate() {
            elsewhere(|| {
                Token::receive(token);
                info!("receiver {index}");
            });
        }
    });
    for index in 0..3 {
        run.assert(&[&format!("before < receiver {index}"), &format!("after | receiver {index}")]);
    }
    run.assert(&["receiver 0 | receiver 1"]);
}

#[test]
fn a_mangled_token_is_an_error_or_an_unknown_cause_and_never_an_edge() {
    let run = record(|| {
        info!("sender");
        let text = tracing_rewind::token().to_string();
        assert!(text[..text.len() - 1].parse::<Token>().unwrap_err().hint().is_some());
        for seq in ["-1-", "-99999999999-"] {
            let mangled: Token = text.replacen("-2-", seq, 1).parse().unwrap();
            elsewhere(|| mangled.receive());
        }
    });
    for receive in run.of_kind(Kind::Recv) {
        assert_eq!(run.order(run.id("sender"), receive.id()), Answer::Unknown);
    }
}

#[test]
fn a_receive_depends_on_the_latest_send_of_its_key_compared_as_text() {
    let run = record(|| {
        elsewhere(|| info!(rewind_recv = 7, "too early"));
        elsewhere(|| info!(rewind_send = 7, "older"));
        elsewhere(|| drop(info_span!("newer", rewind_send = "7")));
        elsewhere(|| info!(rewind_send = 8, "other key"));
        elsewhere(|| info!(rewind_write = 7, "data"));
        elsewhere(|| info!(rewind_recv = %7u8, rewind_send = 7, "relay"));
        elsewhere(|| {
            info_span!("late", rewind_recv = Empty).record("rewind_recv", 7);
            info!("end");
        });
    });
    run.assert(&["newer < relay", "older | relay", "other key | relay", "data | relay"]);
    run.assert(&["too early | older", "older | newer", "relay < end", "late | relay"]);
}

#[test]
fn reads_depend_on_the_latest_write_and_a_write_on_the_reads_since() {
    let run = record(|| {
        elsewhere(|| info!(rewind_read = "k", "r0"));
        elsewhere(|| info!(rewind_write = "k", "w1"));
        elsewhere(|| info!(rewind_read = "k", "r1"));
        elsewhere(|| info!(rewind_read = "k", "r2"));
        elsewhere(|| info!(rewind_write = "other", "w0"));
        elsewhere(|| info!(rewind_write = "k", rewind_read = "k", "w2"));
    });
    run.assert(&["r0 < w1", "w1 < r1", "w1 < r2", "r1 | r2", "r1 < w2", "r2 < w2", "w0 | w2"]);
}
