//! Among the steps of one span, which are its events and its children: one that began after another
//! had ended may have waited for it. Steps that overlap on one clock are independent.

use std::collections::VecDeque;

use super::{
    bounds::{Bounds, Causes},
    clocks::{ClockId, latest_of_event},
    evidence::Evidence,
};
use crate::{
    event::EdgeKind,
    interop::{digraph::Node, limits, mark::Siblings, notes::Notes},
};

#[derive(Clone, Copy)]
struct Times {
    start: i64,
    /// The latest that it can really have started.
    latest_start: i64,
    end: i64,
}

#[derive(Clone, Copy)]
struct Step {
    /// The span whose strand it is on.
    span: Node,
    first: Node,
    last: Node,
    /// Its times and their clock. `None` if they cannot place it among the other steps.
    times: Option<(ClockId, Times)>,
    /// Whether later steps can have waited for it.
    replies: bool,
}

impl Step {
    fn latest_start(&self) -> i64 {
        self.times.map_or(i64::MAX, |(_, times)| times.latest_start)
    }

    fn earliest_end(&self) -> i64 {
        self.times.map_or(i64::MIN, |(_, times)| times.end)
    }
}

pub struct Steps {
    /// The span itself, or one of its children if it is missing.
    owner: Node,
    list: Vec<Step>,
    /// The [detached](super::detached) descendants that end inside the span. They count as steps
    /// for doubts, and never get edges.
    pub detached: Vec<Node>,
}

impl Steps {
    /// The steps that are the events of `span`. Its children are added later.
    pub fn of(evidence: &Evidence<'_>, span: Node) -> Self {
        let (own, first) = (evidence.span(span), evidence.events.opening(span) + 1);
        let step = |(&(time, _), node): (&(Option<i64>, _), Node)| {
            let is_inside = |&time: &i64| {
                let end = own.end.map(|end| evidence.clocks.latest(own, end));
                own.start <= Some(latest_of_event(time)) && Some(time) <= end
            };
            let times = |start| Times { start, latest_start: latest_of_event(start), end: start };
            let times = time.filter(is_inside).map(|time| (evidence.clocks.of(own), times(time)));
            Step { span, first: node, last: node, times, replies: true }
        };
        let list = evidence.spans.events(own).iter().zip(first..).map(step).collect();
        Self { owner: span, list, detached: Vec::new() }
    }

    /// An empty list of steps, for the missing parent of `child`.
    pub fn of_missing_parent(child: Node) -> Self {
        Self { owner: child, list: Vec::new(), detached: Vec::new() }
    }

    /// Adds a child. `is_timed` says that its times can be compared with those of other steps on
    /// its clock, and `replies` that a later step can have waited for it.
    pub fn add(&mut self, evidence: &Evidence<'_>, span: Node, is_timed: bool, replies: bool) {
        let own = evidence.span(span);
        let times = own.start.zip(own.end).filter(|&(start, end)| is_timed && start <= end);
        let times = times.map(|(start, end)| {
            (
                evidence.clocks.of(own),
                Times { start, latest_start: evidence.clocks.latest(own, start), end },
            )
        });
        let (first, last) = (evidence.events.opening(span), evidence.events.closing(span));
        self.list.push(Step { span, first, last, times, replies });
    }

    /// Adds the edges and doubts among the steps. Gives whether it left a doubt that `--siblings`
    /// would settle.
    pub fn order(
        mut self,
        evidence: &Evidence<'_>,
        bounds: &mut Bounds,
        notes: &mut Notes,
    ) -> bool {
        let owner = evidence.span(self.owner);
        let own_steps = self.list.len();
        std::mem::take(&mut self.detached)
            .into_iter()
            .for_each(|it| self.add(evidence, it, true, true));
        if self.list.len() < 2 || owner.siblings == Siblings::Independent {
            return false;
        }
        // Only the times of one clock can be compared.
        let mut clocks = self.list.iter().filter_map(|step| Some(step.times?.0));
        let own = evidence.clocks.of(owner);
        let clock = clocks.clone().find(|&clock| clock == own).or_else(|| clocks.next());
        for step in &mut self.list {
            step.times = step.times.filter(|&(own, _)| Some(own) == clock);
        }
        if owner.siblings == Siblings::Ordered {
            let Some(edges) = self.edges(own_steps) else {
                notes.add_at(
                    owner.place,
                    "a span has too many steps to order, so their order is unknown",
                );
                self.doubt(bounds);
                return false;
            };
            edges.into_iter().for_each(|(a, b)| bounds.tentative_edge(a, b, EdgeKind::Span));
            let is_timed = self.list.iter().all(|step| step.times.is_some());
            if is_timed && own_steps == self.list.len() && !self.has_close_call() {
                return false;
            }
        }
        self.doubt(bounds) && owner.siblings == Siblings::Unknown
    }

    /// Whether a step may have started after another's end, though its coarse time says otherwise.
    fn has_close_call(&self) -> bool {
        let times = || self.list.iter().filter_map(|step| Some(step.times?.1));
        let mut ends: Vec<_> = times().map(|it| it.end).collect();
        ends.sort_unstable();
        let up_to = |time| ends.partition_point(|&end| end <= time);
        times().any(|it| {
            let own = usize::from(it.start < it.end && it.end <= it.latest_start);
            up_to(it.latest_start) - up_to(it.start) > own
        })
    }

    /// Cause and effect for each of the first `count` steps that directly follows another.
    /// Nothing, if they are too many.
    fn edges(&self, count: usize) -> Option<Vec<(Node, Node)>> {
        let timed = self.list[..count].iter().filter_map(|step| Some((step.times?.1, step)));
        // Every start and end, by time. At equal times ends come first, then steps that take no
        // time, one after another, and then starts.
        let mut moments = Vec::new();
        for ((Times { start, end, .. }, step), at) in timed.zip(0..) {
            let ranks = if start == end { [1, 1] } else { [2, 0] };
            moments.push(((start, ranks[0], at, false), start, step));
            moments.extend(step.replies.then_some(((end, ranks[1], at, true), start, step)));
        }
        moments.sort_by_key(|&(moment, ..)| moment);
        // The direct causes of the next start: the steps that have ended, and that no other ended
        // step follows.
        let (mut latest, mut edges) = (VecDeque::<(i64, &Step)>::new(), Vec::new());
        for ((time, _, _, is_end), start, step) in moments {
            if is_end {
                latest.drain(..latest.partition_point(|&(end, _)| end <= start));
                latest.push_back((time, step));
            } else {
                edges.extend(latest.iter().map(|(_, earlier)| (earlier.last, step.first)));
            }
            if edges.len() > limits::STEP_EDGES * self.list.len() {
                return None;
            }
        }
        Some(edges)
    }

    /// Adds doubts that each step may depend on those that ended before it. Gives whether it added
    /// any. To stay linear, it makes one doubt for each batch of ends and the starts that follow
    /// it. One of those starts is then a proxy for the batch in the next doubt.
    fn doubt(&self, bounds: &mut Bounds) -> bool {
        let mut starts: Vec<_> = self.list.iter().collect();
        let mut ends: Vec<_> = self.list.iter().filter(|step| step.replies).collect();
        starts.sort_by_key(|step| step.latest_start());
        ends.sort_by_key(|step| step.earliest_end());
        let (mut starts, mut ends, mut doubted) = (&starts[..], &ends[..], false);
        // Each event with its span.
        let mut from = Vec::<(Node, Node)>::new();
        while let Some(next) = starts.first() {
            let (ended, later) =
                ends.split_at(ends.partition_point(|it| it.earliest_end() <= next.latest_start()));
            let is_before_next_end =
                |it: &&Step| later.first().is_none_or(|end| it.latest_start() < end.earliest_end());
            let (started, rest) = starts.split_at(starts.partition_point(is_before_next_end));
            (starts, ends) = (rest, later);

            from.extend(ended.iter().map(|step| (step.last, step.span)));
            let mut spans = from.iter().map(|it| it.1).chain(started.iter().map(|it| it.span));
            if from.is_empty() || spans.all(|span| span == next.span) {
                from = from.into_iter().max().into_iter().collect();
                continue;
            }
            let causes = Causes::UpTo(from.drain(..).map(|(node, _)| node).collect());
            bounds.doubt(causes, started.iter().map(|step| step.first).collect());
            // The step that ends first is likely a cause in the next doubt anyway, so it adds least
            // as a proxy.
            let proxy = started.iter().min_by_key(|step| (!step.replies, step.earliest_end()));
            from.extend(proxy.map(|step| (step.first, step.span)));
            doubted = true;
        }
        doubted
    }
}
