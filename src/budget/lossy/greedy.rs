//! Gives up the cheapest edge, measures again, and so on until none is left.

use std::{cmp::Reverse, collections::BinaryHeap, rc::Rc};

use super::{clocks::Clocks, piece::Piece, scope::FEW_EDGES};
use crate::budget::{links::Link, progress::Progress};

/// The core's edges on the grid of `1 << shift` events, the last to be given up first.
pub fn ranking(piece: &mut Piece, shift: u32, progress: Progress<'_>) -> Rc<[Link]> {
    if let Some(ranking) = piece.rankings.get(&shift) {
        return ranking.clone();
    }
    let mut links: Vec<_> = piece.core.iter().map(|&link| piece.weaken(link, shift)).collect();
    links.sort_unstable();
    links.dedup();
    let (mut ranking, count) = (Vec::with_capacity(links.len()), links.len());
    while !links.is_empty() {
        progress.reach(ranking.len() as f64 / count as f64);
        links = round(piece, &links, &mut ranking);
    }
    ranking.reverse();
    piece.rankings.entry(shift).or_insert(ranking.into()).clone()
}

/// Moves a share of `links` to `given_up`, and returns the others.
///
/// Giving up an edge mostly makes its neighbours dearer. So an edge is measured again when its last
/// loss is the least, and goes if it still is. Edges that got cheaper are found by the next round.
fn round(piece: &Piece, links: &[Link], given_up: &mut Vec<Link>) -> Vec<Link> {
    let mut clocks = Clocks::new(piece, piece.worth(), links, vec![true; links.len()]);
    // Losses are not negative, so their bits sort as they do.
    let entry = |loss: f64, edge: usize| Reverse((loss.to_bits(), edge));
    let mut queue: BinaryHeap<_> = (0..links.len()).map(|at| entry(clocks.loss(at), at)).collect();
    let share = if piece.core.len() <= FEW_EDGES { 8 } else { 3 };
    let left = links.len() - links.len().div_ceil(share);
    while queue.len() > left
        && let Some(Reverse((_, edge))) = queue.pop()
    {
        let next = queue.peek().map_or(f64::INFINITY, |next| f64::from_bits(next.0.0));
        match clocks.remove_unless(edge, |loss| loss > next) {
            loss if loss > next => queue.push(entry(loss, edge)),
            _ => given_up.push(links[edge]),
        }
    }
    let mut kept: Vec<_> = queue.into_iter().map(|Reverse((_, edge))| links[edge]).collect();
    kept.sort_unstable();
    kept
}
