//! The doubts among imported logs that cannot be put in order again, such as packed ones.

use super::{census::Census, input::Input};
use crate::{
    event::Doubt,
    interop::doubts::{doubt, sources},
};

/// If an import of spans or of clocks has lost the ids or ticks that relate it to others of its
/// kind, any of their events may depend on any other. Gives those doubts, and the names of such
/// imports.
pub fn doubts(inputs: &[Input<'_>]) -> (Vec<Doubt>, Vec<String>) {
    let (mut doubts, mut names) = (Vec::new(), Vec::new());
    let mut among = |count: fn(&Census) -> usize, is_opaque: fn(&Input<'_>) -> bool| {
        let may_be = |input: &&Input<'_>| count(&input.census) + input.census.unknown > 0;
        let all: Vec<_> = inputs.iter().filter(may_be).collect();
        let is_known = all.iter().any(|input| count(&input.census) > 0);
        if all.len() > 1 && is_known && all.iter().any(|input| is_opaque(input)) {
            let from = sources(all.iter().flat_map(|input| input.ends()).collect());
            doubts.push(doubt(from, all.iter().flat_map(|input| input.starts()).collect(), false));
            names.extend(all.iter().filter(|it| is_opaque(it)).map(|it| it.name.to_owned()));
        }
    };
    among(|census| census.spans, |input| !input.can_be_reordered());
    among(|census| census.hosts, |input| !input.unread.is_empty());
    names.sort_unstable();
    names.dedup();
    (doubts, names)
}
