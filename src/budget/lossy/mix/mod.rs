//! `rd-task`: stores each part of a frame in the way that suits it.
//!
//! Barriers bound the order from both sides, and make the losses on their two sides nearly
//! independent. So trials first find the barriers that suit the frame ([`trials`]), and then a test
//! channel says for each row of events how many it gets, or that it keeps every edge ([`rows`]).

mod chain;
mod favour;
mod grids;
mod layout;
mod net;
mod rows;
#[cfg(test)]
mod tests;
mod trials;

pub use self::favour::{Favoured, REST};
use self::{layout::Builder, net::Net, rows::Rows, trials::Trials};
use super::{
    fit::{Fitted, Room},
    gauge::Gauge,
    piece::Piece,
};
use crate::{budget::progress::Progress, error::Result};

/// The best mix that fits `room`, if any does.
pub fn design(
    piece: &Piece,
    room: &Room,
    favoured: &Favoured,
    seed: u64,
    progress: Progress<'_>,
) -> Result<Option<Fitted>> {
    if piece.portions().is_empty() {
        return Ok(None);
    }
    let (net, gauge) = (Net::new(piece), Gauge::new(piece));
    let builder = Builder::new(&net, room, matches!(favoured, Favoured::Events(_)));
    let trials = Trials::new(&builder, &gauge);
    let Some(start) = favour::start(&trials, favoured, progress.enter(0.0, 0.6))? else {
        return Ok(None);
    };
    let rows = Rows::new(&trials, &start, progress.enter(0.6, 0.9))?;
    let mixed = rows.best(seed)?;
    let fitted = mixed.map(|(order, bits)| (room.with_order(piece, order), bits));
    let fitted = fitted.map(|(fitted, bits)| Fitted { information: Some(bits), ..fitted });
    Ok(fitted.filter(|fitted| fitted.size <= room.budget))
}
