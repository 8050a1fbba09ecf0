//! What holds of flows in any log. tests/recording/flows.rs has those of real programs.

use std::collections::BTreeSet;

use super::links::Links;
use crate::{
    budget::pack,
    error::ErrorKind,
    event::{EdgeKind, Tier},
    replay::Log,
    testing::Sample,
};

fn samples() -> impl Iterator<Item = (Sample, Log)> {
    (0..30).map(|seed| {
        let sample = Sample::new(seed, 2 + seed as usize % 9, 150);
        let log = Log::from_bytes(sample.encode(40)).unwrap();
        (sample, log)
    })
}

#[test]
fn the_links_out_of_events_are_the_links_into_them() {
    for (sample, log) in samples() {
        let (mut links, mut into, mut out) =
            (Links::new(&log, true), BTreeSet::new(), BTreeSet::new());
        for id in sample.ids() {
            into.extend(
                links.sources(id).iter().map(|(from, how)| (*from, id, format!("{how:?}"))),
            );
            out.extend(links.targets(id).iter().map(|(to, how)| (id, *to, format!("{how:?}"))));
        }
        assert!(into.len() > 50);
        assert_eq!(into, out);
    }
}

#[test]
fn a_flow_keeps_to_the_order_of_the_run() {
    let mut longest = 0;
    for (sample, log) in samples() {
        for start in sample.ids().step_by(7) {
            for through in [&[][..], &[EdgeKind::Data, EdgeKind::Lock]] {
                let ahead = Vec::from_iter(log.flow(start, through).unwrap().events());
                let behind = Vec::from_iter(log.flow_back(start, through).unwrap().events());
                assert!(
                    ahead[0] == start && ahead[1..].iter().all(|&it| sample.precedes(start, it))
                );
                assert!(behind.iter().all(|&it| it == start || sample.precedes(it, start)));
                for events in [&ahead, &behind] {
                    for (at, &event) in events.iter().enumerate() {
                        assert!(events[at..].iter().all(|&later| !sample.precedes(later, event)));
                    }
                }
                longest = longest.max(ahead.len().min(behind.len()));
            }
        }
    }
    assert!(longest > 10);
}

#[test]
fn a_packed_log_says_what_it_cannot_follow() {
    let (sample, log) = samples().next().unwrap();
    let start = sample.events[20].id;
    let packed = |tier| Log::from_bytes(pack(&log).to_tier(tier).unwrap().into_bytes()).unwrap();
    assert!(log.flow(start, &[]).unwrap().is_whole());
    let outlined = packed(Tier::Outline).flow(start, &[]).unwrap();
    assert_eq!((outlined.is_whole(), outlined.working()), (false, None));
    assert_eq!(packed(Tier::Core).flow(start, &[]).unwrap_err().kind(), ErrorKind::Invalid);
}
