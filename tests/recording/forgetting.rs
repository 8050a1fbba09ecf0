//! The recorder forgets old tasks and keys to stay small. The log must lose no order by it.

use tracing::info;
use tracing_rewind::{Answer, Kind};

use crate::support::{Recording, elsewhere, record};

/// Several times what the recorder's tables hold.
const MANY: u64 = 100_000;

#[cfg(feature = "tokio")]
#[test]
fn a_task_that_slept_through_many_others_keeps_its_order() {
    use tokio::sync::oneshot;
    use tracing::{Instrument, info_span};

    let recording = Recording::start(|builder| builder);
    let live = recording.recorder.live();
    recording.run(|| {
        tokio::runtime::Builder::new_current_thread().build().unwrap().block_on(async {
            let sleep = |name, alarm: oneshot::Receiver<()>| async move {
                info!("{name} dozes");
                alarm.await.unwrap();
                info!("{name} wakes");
            };
            let [(first, a), (second, b)] = [oneshot::channel(), oneshot::channel()];
            let bare = tokio::spawn(sleep("bare", a));
            let spanned =
                tokio::spawn(
                    async move { sleep("spanned", b).instrument(info_span!("nap")).await },
                );
            for _ in 0..MANY {
                tokio::spawn(async { info!("short") }).await.unwrap();
            }
            [first, second].into_iter().for_each(|alarm| alarm.send(()).unwrap());
            let _ = tokio::join!(bare, spanned);
        });
    });
    let run = recording.finish();
    run.assert(&[
        "bare dozes < bare wakes",
        "spanned dozes < spanned wakes",
        "bare dozes | spanned wakes",
    ]);
    let (dozes, wakes) = (run.id("bare dozes"), run.id("bare wakes"));
    assert_ne!(dozes.strand(), wakes.strand(), "the task was never forgotten");
    assert_eq!(run.id("spanned dozes").strand(), run.id("spanned wakes").strand());
    assert_eq!(run.log.edge_count(), 1);
    assert!(run.log.is_exact());
    assert_eq!(live.must_undo_before(dozes, wakes), Answer::Unknown);
}

#[test]
fn keys_that_were_last_used_long_ago_still_give_their_edges() {
    let recording = Recording::start(|builder| builder.live_window(1 << 20));
    let live = recording.recorder.live();
    recording.run(|| {
        let churn = |round| {
            elsewhere(|| (0..MANY / 2).for_each(|key| info!(rewind_write = round * MANY + key)))
        };
        elsewhere(|| info!(rewind_send = "letter", "sent"));
        elsewhere(|| info!(rewind_write = "cell", "w1"));
        elsewhere(|| info!(rewind_read = "cell", "r1"));
        churn(0);
        elsewhere(|| info!(rewind_read = "cell", "r2"));
        churn(1);
        elsewhere(|| info!(rewind_write = "cell", "w2"));
        elsewhere(|| info!(rewind_read = "cell", "r3"));
        churn(2);
        elsewhere(|| info!(rewind_write = "cell", "w3"));
        elsewhere(|| info!(rewind_recv = "letter", "received"));
        elsewhere(|| info!(rewind_recv = "never sent", "stray"));
    });
    let run = recording.finish();
    run.assert(&[
        "sent < received",
        "w1 < r2",
        "r1 | r2",
        "r1 < w2",
        "r2 < w2",
        "r3 < w3",
        "sent | stray",
    ]);
    assert_eq!(run.log.edge_count(), 9);
    assert!(run.log.is_exact());
    assert_eq!(live.must_undo_before(run.id("sent"), run.id("received")), Answer::Unknown);
}

#[test]
fn a_link_to_a_span_that_closed_too_long_ago_has_an_unknown_cause() {
    let run = record(|| {
        let id = elsewhere(|| {
            let id = tracing::info_span!("old").id();
            (0..5000).for_each(|_| drop(tracing::info_span!("newer")));
            id
        });
        tracing::info_span!("follower").follows_from(id);
    });
    assert_eq!(run.order(run.id("old"), run.of_kind(Kind::Link)[0].id()), Answer::Unknown);
}
