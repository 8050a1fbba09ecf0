//! Flows of programs that use the wrappers. tests/hooked/tests/flows.rs has those of hooked ones.

use std::time::Duration;

use tracing::{info, info_span};
use tracing_rewind::{
    EdgeKind, Event, Flow, Kind,
    sync::{Mutex, Sender, bounded},
    thread,
};

use crate::support::{Recording, Run, here, number, record, record_globally};

#[path = "../../benches/messages/workload.rs"]
mod messages;

/// What the program logged in the flow, without the wrappers' events.
fn logged(run: &Run, flow: &Flow) -> Vec<String> {
    let events = run.log.lookup(flow.events()).map(Result::unwrap);
    events.filter(|event| event.level().is_some()).map(|event| event.to_string()).collect()
}

fn ahead(run: &Run, name: &str, through: &[EdgeKind]) -> String {
    logged(run, &run.log.flow(run.id(name), through).unwrap()).join(", ")
}

#[test]
fn each_order_of_a_pipelined_shop_has_its_own_flow_both_ways() {
    let run = record_globally(|| assert_eq!(messages::prepare(1400)(), 1400));
    let accepted = run.events.iter().filter(|event| event.name() == Some("accepted"));
    let mut orders = 0;
    for first in accepted {
        let flow = run.log.flow(first.id(), &[]).unwrap();
        let events: Vec<_> = run.log.lookup(flow.events()).map(Result::unwrap).collect();
        let own: Vec<_> = events.iter().filter_map(|event| number(event, "order")).collect();
        assert_eq!(own, [number(first, "order").unwrap(); 3]);
        assert_eq!(logged(&run, &flow).len(), 9);

        let last = events.iter().rfind(|event| number(event, "order").is_some()).unwrap();
        let back = run.log.flow_back(last.id(), &[]).unwrap();
        // The worker closes its span after it has sent the receipt.
        let mut expected = logged(&run, &flow);
        expected.retain(|line| line != "close fulfil");
        assert_eq!(logged(&run, &back), expected);
        orders += 1;
    }
    assert_eq!(orders, 200);
}

#[test]
fn a_loop_is_cut_into_turns_though_the_log_has_lost_its_start() {
    let recording = Recording::start(|builder| builder.max_bytes(64 << 10));
    recording.run(|| {
        let ((ask, questions), (reply, answers)) = (bounded(1), bounded(1));
        let server = thread::spawn(here(move || {
            while let Ok(order) = questions.recv() {
                info!(order, noise = u64::from(order).wrapping_pow(11) % 999_999_937, "served");
                reply.send(()).unwrap();
            }
        }));
        for order in 0..12_000u32 {
            info!(order, "asked");
            ask.send(order).unwrap();
            answers.recv().unwrap();
            info!(order, "answered");
        }
        drop(ask);
        server.join().unwrap();
    });
    let run = recording.finish();
    assert!(run.events[0].time().is_none(), "the start has not faded");
    let asked = run.events.iter().filter(|event| number(event, "order") == Some(11_990));
    let own: Vec<_> = asked.collect();
    let lines: Vec<_> = own.iter().map(ToString::to_string).collect();
    assert_eq!(logged(&run, &run.log.flow(own[0].id(), &[]).unwrap()), lines);
    assert_eq!(logged(&run, &run.log.flow_back(own[2].id(), &[]).unwrap()), lines);
}

#[test]
fn a_root_span_is_one_piece_of_work_also_among_others() {
    let run = record(|| {
        info!("before");
        let (a, b) = (info_span!("a"), info_span!("b"));
        a.in_scope(|| info!("a1"));
        b.in_scope(|| (0..600).for_each(|_| info!("b")));
        a.in_scope(|| (0..2).for_each(|_| info_span!("inner").in_scope(|| info!("a2"))));
        drop((b, a));
        info!("after");
        info_span!("c").in_scope(|| info!("c1"));
    });
    let inner = "open inner, a2, close inner";
    assert_eq!(
        ahead(&run, "before", &[]),
        format!("before, open a, a1, {inner}, {inner}, close a, after")
    );
    assert_eq!(logged(&run, &run.log.flow_back(run.id("c1"), &[]).unwrap()), ["open c", "c1"]);
}

/// Checks both ways that the flow of each `order` holds all of its events and none of another's.
#[track_caller]
fn assert_orders_apart(run: &Run, orders: u64) {
    for order in 0..orders {
        let of_order = |event: &&Event| number(event, "order") == Some(order);
        let own = Vec::from_iter(run.events.iter().filter(of_order).map(Event::id));
        for flow in [run.log.flow(own[0], &[]), run.log.flow_back(own[own.len() - 1], &[])] {
            let flow = flow.unwrap();
            let found = run.events.iter().filter(|it| flow.contains(it.id()));
            let found = found.filter(|it| number(it, "order").is_some()).map(Event::id);
            assert_eq!(Vec::from_iter(found), own, "from {}", flow.start());
        }
    }
}

#[test]
fn a_turn_holds_the_instrumented_calls_that_it_makes() {
    let client = |call: &dyn Fn(u64)| {
        for order in 0..3 {
            info!(order, "asking");
            info_span!("set", order).in_scope(|| call(order));
            info_span!("get", order).in_scope(|| call(order));
            info!(order, "answered");
        }
    };
    // The server is in another process, and then in this one.
    assert_orders_apart(&record(|| client(&|order| info!(order, "sent"))), 3);
    let run = record(|| {
        let ((ask, questions), (reply, answers)) = (bounded(1), bounded(1));
        let server = thread::spawn(here(move || {
            while let Ok(order) = questions.recv() {
                info!(order, "served");
                reply.send(()).unwrap();
            }
        }));
        client(&move |order: u64| {
            ask.send(order).unwrap();
            answers.recv().unwrap();
        });
        server.join().unwrap();
    });
    assert_orders_apart(&run, 3);
}

#[test]
fn a_span_that_retries_is_one_piece_of_work() {
    let run = record(|| {
        let (ask, questions) = bounded::<(u64, Sender<()>)>(1);
        let server = thread::spawn(here(move || {
            while let Ok((order, reply)) = questions.recv() {
                info!(order, "served");
                reply.send(()).unwrap();
            }
        }));
        for order in 0..2 {
            let ask = ask.clone();
            let request = move || {
                let (_span, (reply, answers)) = (info_span!("request").entered(), bounded(1));
                for attempt in 0..3 {
                    info!(order, attempt, "trying");
                    ask.send((order, reply.clone())).unwrap();
                    answers.recv().unwrap();
                    tracing::warn!(order, "failed");
                }
                info!(order, "giving up");
            };
            thread::spawn(here(request)).join().unwrap();
        }
        drop(ask);
        server.join().unwrap();
    });
    assert_orders_apart(&run, 2);
}

#[test]
fn what_follows_a_row_of_joins_comes_of_every_child() {
    let run = record(|| {
        for order in 0..3u64 {
            info!(order, "asking");
            let spawn = |part| thread::spawn(here(move || info!(order, part, "worked")));
            [0, 1, 2].map(spawn).into_iter().for_each(|child| child.join().unwrap());
            info!(order, "answered");
        }
    });
    assert_orders_apart(&run, 3);
}

#[test]
fn jobs_with_one_parent_on_another_strand_stay_apart() {
    let run = record(|| {
        let (batch, (send, jobs)) = (info_span!("batch"), bounded(8));
        (0..3u32).for_each(|job| send.send(job).unwrap());
        drop(send);
        let work = move || {
            while let Ok(job) = jobs.recv() {
                info_span!(parent: &batch, "job", job).in_scope(|| info!(job, "done"));
            }
        };
        thread::spawn(here(work)).join().unwrap();
    });
    let flow = run.log.flow(run.of_kind(Kind::Send)[1].id(), &[]).unwrap();
    assert_eq!(logged(&run, &flow), ["open job job=1", "done job=1", "close job"]);
}

#[test]
fn data_leads_to_the_work_that_read_it_also_on_the_writers_strand() {
    let run = record(|| {
        let (send, jobs) = bounded::<fn()>(8);
        let actor = thread::spawn(here(move || {
            while let Ok(job) = jobs.recv() {
                job()
            }
        }));
        let jobs: [fn(); 6] = [
            || info!(rewind_read = "k", "early"),
            || info!(rewind_write = "k", "write"),
            || info!(rewind_read = "other", "unrelated"),
            || info!(rewind_read = "k", "read"),
            || info!("idle"),
            || crate::support::elsewhere(|| info!(rewind_read = "k", "remote")),
        ];
        jobs.into_iter().for_each(|job| send.send(job).unwrap());
        drop(send);
        actor.join().unwrap();
    });
    let names =
        |name, through| ahead(&run, name, through).replace("rewind_", "").replace("=\"k\"", "");
    assert_eq!(names("write", &[]), "write write");
    assert_eq!(run.log.flow(run.id("write"), &[]).unwrap().not_followed(), [EdgeKind::Data]);
    assert_eq!(names("write", &[EdgeKind::Data]), "write write, read read, remote read");
    assert_eq!(names("early", &[EdgeKind::Data]), "early read");
    let back = run.log.flow_back(run.id("read"), &[EdgeKind::Data]).unwrap();
    assert!(back.contains(run.id("write")) && !back.contains(run.id("unrelated")));
}

#[test]
fn time_behind_a_lock_is_waiting_and_time_in_a_sleep_is_working() {
    const PAUSE: Duration = Duration::from_millis(5);
    let run = record(|| {
        let (lock, (tell, told)) = (&Mutex::new(()), std::sync::mpsc::channel());
        let held = lock.lock();
        std::thread::scope(|scope| {
            scope.spawn(here(move || {
                info!("wants");
                tell.send(()).unwrap();
                let _held = lock.lock();
                std::thread::sleep(PAUSE);
                info!("has");
            }));
            told.recv().unwrap();
            std::thread::sleep(PAUSE);
            drop(held);
        });
    });
    let flow = run.log.flow(run.id("wants"), &[]).unwrap();
    let time = |id| run.log.event(id).unwrap().time().unwrap();
    let unlock = run.events.iter().find(|event| event.to_string() == "unlock mutex").unwrap();
    let since_start = |id| time(id).duration_since(time(flow.start())).unwrap();
    assert_eq!(flow.waiting(), Some(since_start(unlock.id())));
    let all = since_start(flow.events().last().unwrap());
    assert_eq!(flow.working(), Some(all - since_start(unlock.id())));
}

#[test]
fn a_span_still_orders_a_child_whose_spawn_is_ignored() {
    let run = record(|| {
        let span = info_span!("parent");
        thread::spawn(here(move || span.in_scope(|| info!("child")))).join().unwrap();
    });
    let (parent, child) = (run.id("parent"), run.id("child"));
    let log = run.log.ignoring([EdgeKind::Spawn.into()]).unwrap();
    assert_eq!(log.must_undo_before(parent, child).unwrap(), true.into());
    let log = log.ignoring([EdgeKind::Span.into()]).unwrap();
    assert_eq!(log.must_undo_before(parent, child).unwrap(), false.into());
}
