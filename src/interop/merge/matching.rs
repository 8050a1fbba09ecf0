//! Finds each receive's send in another log. Where that cannot be known, it leaves a doubt.

use std::collections::BTreeMap;

use foldhash::{HashMap, HashSet};

use super::{
    clocks, cycles,
    input::Input,
    report::{Reason, Unmatched},
    spans::Reordered,
};
use crate::{
    event::{Doubt, Edge, EventId, RunId, Sources},
    interop::doubts::{doubt, sources},
    store::RemoteReceive,
};

#[derive(Default)]
pub struct Matches {
    /// Sorted. With the logs' own edges they have no cycle.
    pub edges: Vec<Edge>,
    pub doubts: Vec<Doubt>,
    pub unmatched: Vec<Unmatched>,
    /// Receives of tokens whose run is in none of the logs, for a later merge. Sorted by event.
    pub remotes: Vec<RemoteReceive>,
}

impl Matches {
    pub fn find(inputs: &[Input<'_>], spans: &Reordered) -> Self {
        let mut matches = Self::default();
        let mut tokens = matches.tokens(inputs);
        let mut keys = matches.keys(inputs);
        matches.doubt_unread_keys(inputs, &keys);
        tokens.extend(matches.clocks(inputs));
        if tokens.is_empty() && keys.is_empty() {
            return matches;
        }

        // If new edges form a cycle, those of keys are given up first: a key may have been reused,
        // and a token cannot be.
        let edges: Vec<_> =
            tokens.iter().chain(keys.iter().map(|(edge, _)| edge)).copied().collect();
        let closes_cycle = cycles::test(inputs, spans, &edges);
        for (edge, key) in keys.extract_if(.., |(edge, _)| closes_cycle(edge)) {
            matches.give_up(edge, Some(key));
        }
        if tokens.iter().any(closes_cycle) {
            let closes_cycle = cycles::test(inputs, spans, &tokens);
            for edge in tokens.extract_if(.., |edge| closes_cycle(edge)) {
                matches.give_up(edge, None);
            }
        }
        matches.edges = tokens.into_iter().chain(keys.into_iter().map(|(edge, _)| edge)).collect();
        matches.edges.sort_unstable();
        matches.edges.dedup();
        matches
    }

    fn tokens(&mut self, inputs: &[Input<'_>]) -> Vec<Edge> {
        let origins =
            inputs.iter().flat_map(|input| input.origins().map(move |it| (it.run, (it, input))));
        let origins: HashMap<_, _> = origins.collect();
        let (mut edges, mut of_lost_sends) = (Vec::new(), Vec::new());
        for input in inputs {
            for remote in input.log.remotes() {
                let effect = input.moved(remote.event);
                let Some(&(origin, sender)) = origins.get(&remote.run) else {
                    self.remotes.push(RemoteReceive { event: effect, ..*remote });
                    self.report(effect, None, Reason::NoSend);
                    continue;
                };
                let EventId { strand, seq } = remote.cause;
                let send = (1..=origin.strands)
                    .contains(&strand.0)
                    .then(|| EventId::new(origin.offset + strand.0, seq));
                // Even where the send is lost, the earlier events of its strand are causes.
                let cause = send.and_then(|send| sender.present.latest(send)).map(|(id, _)| id);
                let is_found = cause.is_some() && cause == send;
                if is_found || sender.hides_events() {
                    edges.extend(cause.map(|cause| Edge { effect, cause }));
                }
                if !is_found {
                    self.report(effect, None, Reason::NoSend);
                    of_lost_sends.push(effect);
                }
            }
        }
        self.doubt(Sources::Anywhere, of_lost_sends, true);
        self.remotes.sort_by_key(|remote| remote.event);
        edges
    }

    fn clocks(&mut self, inputs: &[Input<'_>]) -> Vec<Edge> {
        let (edges, ambiguous) = clocks::find(inputs);
        for clocks::Ambiguous { host, ends, effects } in ambiguous {
            effects
                .iter()
                .for_each(|&effect| self.report(effect, Some(host), Reason::SeveralHosts));
            self.doubt(sources(ends), effects, false);
        }
        edges
    }

    fn keys<'a>(&mut self, inputs: &'a [Input<'_>]) -> Vec<(Edge, &'a str)> {
        let mut sends = HashMap::<&str, Vec<(RunId, EventId)>>::default();
        let mut receives = BTreeMap::<(&str, RunId), Vec<EventId>>::new();
        for input in inputs {
            for it in &input.sends {
                sends.entry(&it.key).or_default().push((input.run_of(it.event), it.event));
            }
            for it in &input.receives {
                receives.entry((&it.key, input.run_of(it.event))).or_default().push(it.event);
            }
        }
        let mut edges = Vec::new();
        for ((key, run), effects) in receives {
            let others = sends.get(key).into_iter().flatten().filter(|&&(own, _)| own != run);
            let causes: Vec<_> = others.map(|&(_, send)| send).collect();
            if let [cause] = causes[..] {
                edges.extend(effects.into_iter().map(|effect| (Edge { effect, cause }, key)));
                continue;
            }
            let reason = if causes.is_empty() { Reason::NoSend } else { Reason::SeveralSends };
            effects.iter().for_each(|&effect| self.report(effect, Some(key), reason));
            self.doubt(sources(causes), effects, false);
        }
        // A request and its reply may share a key, so a send in its own log settles nothing.
        for input in inputs {
            let mut local_receives = BTreeMap::<&str, Vec<EventId>>::new();
            input
                .local_receives
                .iter()
                .for_each(|it| local_receives.entry(&it.key).or_default().push(it.event));
            for (key, effects) in local_receives {
                let sends = sends.get(key).into_iter().flatten().map(|&(_, send)| send);
                let causes: Vec<_> = sends.filter(|&send| !input.holds(send)).collect();
                if !causes.is_empty() {
                    effects.iter().for_each(|&it| self.report(it, Some(key), Reason::SeveralSends));
                    self.doubt(sources(causes), effects, false);
                }
            }
        }
        edges
    }

    /// A log that has lost events, or given up their fields, may have had any key in them.
    fn doubt_unread_keys(&mut self, inputs: &[Input<'_>], keys: &[(Edge, &str)]) {
        let mut matched: HashSet<_> = keys.iter().map(|(edge, _)| edge.effect).collect();
        // An event that receives several keys counts as matched only if all of them are.
        self.unmatched.iter().for_each(|it| _ = matched.remove(&it.event));
        for input in inputs {
            let others = || inputs.iter().filter(|other| !std::ptr::eq(*other, input));
            let unread: Vec<_> = input.unread.iter().map(|(id, seqs)| id.event(seqs.0)).collect();
            let keyed = input.receives.iter().chain(&input.local_receives).map(|it| it.event);
            let receives: Vec<_> =
                keyed.filter(|it| !matched.contains(it)).chain(unread.clone()).collect();
            if receives.is_empty() {
                continue;
            }
            if others().any(Input::hides_events) {
                self.doubt(Sources::Anywhere, receives, true);
                continue;
            }
            let unread_sends = others().flat_map(|it| &it.unread).map(|(id, it)| id.event(it.1));
            self.doubt(sources(unread_sends.collect()), receives, false);
            if !unread.is_empty() {
                let sends = others().flat_map(|other| &other.sends).map(|it| it.event);
                self.doubt(sources(sends.collect()), unread, false);
            }
        }
    }

    fn give_up(&mut self, edge: Edge, key: Option<&str>) {
        self.report(edge.effect, key, Reason::Cycle);
        self.doubt(sources(vec![edge.cause]), vec![edge.effect], false);
    }

    fn report(&mut self, event: EventId, key: Option<&str>, reason: Reason) {
        self.unmatched.push(Unmatched { event, key: key.map(str::to_owned), reason });
    }

    fn doubt(&mut self, from: Sources, to: Vec<EventId>, hides_events: bool) {
        if !to.is_empty() && from != Sources::UpTo(Vec::new()) {
            self.doubts.push(doubt(from, to, hides_events));
        }
    }
}
