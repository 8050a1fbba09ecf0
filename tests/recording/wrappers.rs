//! The wrappers: their edges, and that they behave as what they wrap.

use std::time::{Duration, Instant};

use tracing::info;
use tracing_rewind::{Kind, sync, thread};

use crate::support::{elsewhere, here, record};

#[test]
fn a_thread_comes_after_its_spawn_and_before_its_join() {
    let run = record(|| {
        info!("before");
        let child = thread::spawn(here(|| info!("child")));
        info!("meanwhile");
        child.join().unwrap();
        info!("after");
    });
    run.assert(&["before < child", "meanwhile | child", "child < after"]);
    let spawn = run.of_kind(Kind::Spawn)[0];
    assert_eq!((spawn.file(), spawn.level()), (Some(file!()), None));
}

#[test]
fn a_first_event_lists_its_spawn_even_where_another_cause_implies_it() {
    let run = record(|| {
        let (sender, receiver) = sync::unbounded();
        let child = thread::spawn(here(move || receiver.recv().unwrap()));
        sender.send(()).unwrap();
        child.join().unwrap();
    });
    let causes = [Kind::Spawn, Kind::Send].map(|kind| run.of_kind(kind)[0].id());
    assert_eq!(run.of_kind(Kind::Recv)[0].causes(), causes);
}

#[test]
fn a_silent_thread_passes_its_spawn_on_to_whoever_joins_it() {
    let run = record(|| {
        info!("before");
        let child = thread::spawn(|| ());
        elsewhere(|| {
            child.join().unwrap();
            info!("after");
        });
    });
    run.assert(&["before < after"]);
    assert_eq!(run.log.strands().len(), 2);
}

#[test]
fn a_scope_joins_each_of_its_threads_once_even_nested_or_panicking() {
    let run = record(|| {
        thread::scope(|scope| {
            scope.spawn(here(|| info!("by hand"))).join().unwrap();
            scope.spawn(here(|| drop(scope.spawn(here(|| info!("nested"))))));
        });
        let fails = || {
            thread::scope(|scope| drop(scope.spawn(here(|| panic!("{:?}", info!("panicking"))))))
        };
        assert!(std::panic::catch_unwind(fails).is_err());
        info!("after");
    });
    run.assert(&["by hand < after", "nested < after", "panicking < after"]);
    assert_eq!(run.of_kind(Kind::Join).len(), 4);
}

#[test]
fn a_scope_with_thousands_of_unjoined_threads_still_comes_after_all() {
    let run = record(|| {
        thread::scope(|scope| (0..2500).for_each(|_| drop(scope.spawn(here(|| info!("child"))))));
        info!("after");
    });
    let after = run.id("after");
    assert_eq!(
        run.log
            .with_discipline(tracing_rewind::Discipline::InverseCausal)
            .plan(after)
            .unwrap()
            .len(),
        run.events.len() as u64
    );
}

#[test]
fn each_way_to_receive_depends_on_the_matching_send_only() {
    let run = record(|| {
        let (sender, receiver) = sync::bounded(4);
        (0..4).for_each(|n| {
            elsewhere(|| {
                info!("send {n}");
                sender.try_send(n).unwrap();
            })
        });
        assert_eq!(sender.try_send(9), Err(sync::TrySendError::Full(9)));
        drop(sender);
        let got = |n: Option<i32>| info!("got {}", n.unwrap());
        elsewhere(|| got(receiver.recv().ok()));
        elsewhere(|| got(receiver.recv_timeout(Duration::from_secs(9)).ok()));
        elsewhere(|| got(receiver.try_iter().next()));
        elsewhere(|| got(receiver.clone().into_iter().next()));
        assert_eq!(receiver.try_recv(), Err(sync::TryRecvError::Disconnected));
    });
    for (sent, got) in (0..4).flat_map(|sent| (0..4).map(move |got| (sent, got))) {
        run.assert(&[&format!("send {sent} {} got {got}", if sent == got { '<' } else { '|' })]);
    }
}

#[test]
fn readers_of_a_lock_do_not_order_each_other() {
    let lock = sync::RwLock::new(0);
    let run = record(|| {
        elsewhere(|| info!(value = *lock.write(), "w1"));
        elsewhere(|| info!(value = *lock.read(), "r1"));
        elsewhere(|| info!(value = *lock.try_read().unwrap(), "r2"));
        elsewhere(|| info!(value = *lock.write(), "w2"));
    });
    run.assert(&["w1 < r1", "w1 < r2", "r1 | r2", "r1 < w2", "r2 < w2"]);
}

#[test]
fn a_wait_on_a_condition_comes_after_whoever_met_it() {
    type Wait = fn(&sync::Condvar, &mut sync::MutexGuard<bool>);
    const LONG: Duration = Duration::from_secs(600);
    let waits: [Wait; 3] = [
        |changed, guard| changed.wait_while(guard, |ready| !*ready),
        |changed, guard| assert!(!changed.wait_for(guard, LONG).timed_out()),
        |changed, guard| assert!(!changed.wait_until(guard, Instant::now() + LONG).timed_out()),
    ];
    for wait in waits {
        let (ready, changed) = (sync::Mutex::new(false), sync::Condvar::new());
        let run = record(|| {
            std::thread::scope(|scope| {
                let mut guard = ready.lock();
                info!("waiting");
                scope.spawn(here(|| {
                    thread::yield_now();
                    let mut guard = ready.try_lock_until(Instant::now() + LONG).unwrap();
                    info!("setting");
                    *guard = true;
                    changed.notify_one();
                }));
                wait(&changed, &mut guard);
                info!("woken");
            });
        });
        run.assert(&["waiting < setting", "setting < woken"]);
    }
}

#[test]
fn without_a_recorder_the_wrappers_pass_through() {
    static TOTAL: sync::Mutex<u32> = sync::Mutex::new(0);
    let (sender, receiver) = sync::unbounded();
    let child = thread::spawn(move || receiver.iter().for_each(|n: u32| *TOTAL.lock() += n));
    (1..=3).for_each(|n| sender.send(n).unwrap());
    drop(sender);
    child.join().unwrap();
    assert_eq!(format!("{TOTAL:?}"), "Mutex { data: 6 }");
    let token = tracing_rewind::token();
    assert_eq!(token.event(), None);
    assert!(record(|| token.receive()).log.is_exact());
}

#[cfg(feature = "tokio")]
mod tasks {
    use tracing::info;
    use tracing_rewind::task::{self, mpsc, oneshot};

    use crate::support::{record, runtime};

    #[test]
    fn spawns_joins_and_channels_give_their_edges() {
        let run = record(|| {
            runtime(2).block_on(async {
                let (sender, mut receiver) = mpsc::channel::<oneshot::Sender<()>>(1);
                info!("start");
                let server = task::spawn(async move {
                    info!("listening");
                    let reply = receiver.recv().await.unwrap();
                    info!("serving");
                    reply.send(()).unwrap();
                    info!("closing");
                });
                let (reply, answer) = oneshot::channel();
                info!("asking");
                sender.send(reply).await.unwrap();
                answer.await.unwrap();
                info!("answered");
                server.await.unwrap();
                task::spawn_blocking(|| info!("blocking")).await.unwrap();
                info!("end");
            });
        });
        run.assert(&[
            "start < listening",
            "listening | asking",
            "asking < serving",
            "serving < answered",
        ]);
        run.assert(&["closing | answered", "closing < blocking", "blocking < end"]);
    }

    #[test]
    fn a_task_that_is_aborted_before_its_first_poll_keeps_its_edges() {
        struct Loud;
        impl Drop for Loud {
            fn drop(&mut self) {
                info!("dropped");
            }
        }
        let run = record(|| {
            tokio::runtime::Builder::new_current_thread().build().unwrap().block_on(async {
                info!("before");
                let loud = Loud;
                let child = task::spawn(async move {
                    std::future::pending::<()>().await;
                    drop(loud)
                });
                child.abort();
                assert!(child.await.unwrap_err().is_cancelled());
                info!("after");
            });
        });
        run.assert(&["before < dropped", "dropped < after"]);
    }
}
