//! Finds the strands that nothing is known to have started.

use foldhash::HashSet;

use super::{assemble::Contents, stitch::Owner};
use crate::{
    event::{Doubt, Sources, Start, Tier},
    graph::Closure,
};

/// Makes [`Start::Unexplained`] the start of exactly the unexplained strands.
///
/// `has_beginning` says that the log still holds the first events of its run.
pub fn settle(contents: &mut Contents, closure: &Closure, tier: Tier, has_beginning: bool) {
    // Where the log has lost or given up a cause, there may have been one. A mere wake is none.
    let is_loss = |doubt: &&Doubt| {
        tier == Tier::Lossy || doubt.hides_events || doubt.from == Sources::Anywhere
    };
    let targets = closure.doubts().iter().filter(is_loss).flat_map(|doubt| &doubt.to);
    let excused: HashSet<_> = targets.filter(|id| id.seq == 1).map(|id| id.strand).collect();
    // Each run has one strand that started it. A hooked build marks that one as seen.
    let is_unmarked = has_beginning && contents.build.hooked.is_empty();
    let mut roots = if is_unmarked { contents.origins.len().max(1) } else { 0 };

    for strand in &mut contents.strands {
        let is_causeless =
            || strand.first == 1 && closure.graph().first_cause(strand.first()).is_none();
        let may_be_unexplained =
            || Owner::of(&strand.name).is_some() && !excused.contains(&strand.id);
        match strand.start {
            Start::Unexplained if !is_causeless() => strand.start = Start::Unstated,
            Start::Unstated if may_be_unexplained() && is_causeless() => match roots {
                0 => strand.start = Start::Unexplained,
                _ => roots -= 1,
            },
            _ => {}
        }
    }
}
