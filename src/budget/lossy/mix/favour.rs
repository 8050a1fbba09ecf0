//! The plans that the user cares about most.
//!
//! As far as the bytes reach, such plans are pinned: given what keeps them exact, whatever the
//! channel draws. The others weigh more in the channel's source.

use super::{
    chain::Chain,
    layout::Layout,
    net::{Net, spot},
    trials::Trials,
};
use crate::{
    budget::{links::Spot, progress::Progress, search::Search},
    error::Result,
    event::{Discipline, EventId},
    store::barriers::Grid,
};

/// Unless all favoured plans can be exact, one in this many spare bytes is left to the others.
pub const REST: u64 = 10;

pub enum Favoured {
    None,
    Recent,
    /// Oldest first.
    Events(Vec<EventId>),
}

/// What the channel starts from.
pub struct Start {
    pub chain: Chain,
    /// About how many barriers fit.
    pub count: f64,
    pub pins: Layout,
    pub wishes: Wishes,
}

/// Which plans weigh more than others.
pub enum Wishes {
    None,
    Recent,
    /// Those of the events that the rests at these places are the first to hold.
    Places(Vec<u32>),
}

pub fn start(
    trials: &Trials<'_>,
    favoured: &Favoured,
    progress: Progress<'_>,
) -> Result<Option<Start>> {
    let (net, room) = (trials.builder.net, trials.builder.room);
    let events = match favoured {
        Favoured::Events(ids) => ids.iter().filter_map(|&id| spot(net.portions, id)).collect(),
        _ => Vec::new(),
    };
    if !events.is_empty() {
        return for_events(trials, &events).map(Some);
    }
    let is_recent = matches!(favoured, Favoured::Recent);
    // Where bytes abound, some stretches are kept whole, so the barriers of the others get no denser.
    let dense = net.piece.whole.saturating_sub(room.floor()) * 2 / 5;
    let spare = if is_recent { room.spare() / REST } else { room.spare() };
    let must_close = is_recent || room.spare() > 3 * dense / 2;
    let budget = room.budget - room.spare() + spare.min(dense.max(64));
    let budget = budget.max(room.budget.min(room.floor() + 32));
    let Some((chain, count)) = trials.best(budget, must_close, progress)? else { return Ok(None) };
    if !is_recent {
        return Ok(Some(Start { chain, count, pins: Layout::default(), wishes: Wishes::None }));
    }
    let end = i64::from(chain.len());
    let last =
        |places: usize| Layout { barriers: Vec::new(), whole: vec![end - places as i64..=end] };
    let pins = pin(trials, &chain, chain.hubs.len(), last)?.1;
    Ok(Some(Start { chain, count, pins, wishes: Wishes::Recent }))
}

/// The highest count up to `most` whose `pins` fit, and those.
fn pin(
    trials: &Trials<'_>,
    chain: &Chain,
    most: usize,
    pins: impl Fn(usize) -> Layout,
) -> Result<(usize, Layout)> {
    let (builder, room) = (trials.builder, trials.builder.room);
    let size = |count| builder.build(chain, &pins(count)).0.min(8 * room.budget);
    let all = size(most);
    if all <= room.budget {
        return Ok((most, pins(most)));
    }
    let (floor, budget) = (room.floor(), room.budget - room.spare() / REST);
    let guess = (most as f64 * room.spare() as f64 / all as f64) as usize;
    let search = Search { most, guess, floor, budget, slack: room.spare() / 200 };
    let count = search.run(|count| Ok((size(count), count)))?;
    Ok(count.map_or_else(Default::default, |count| (count, pins(count))))
}

/// A plan is exact if its target is the hub of a barrier on the finest grid. Hubs depend on each
/// other, so a target that is concurrent with one gets every edge around it. So does any under inv.
fn for_events(trials: &Trials<'_>, events: &[Spot]) -> Result<Start> {
    let (net, room) = (trials.builder.net, trials.builder.room);
    let chain = |hubs| Chain::new(net, hubs, vec![Grid::FINEST; net.portions.len()], true);
    let chain = chain(weave(net, &chain(trials.spine.clone()), events));
    let mut places: Vec<_> = chain.hubs.iter().copied().zip(0..).collect();
    places.sort_unstable();

    let is_inverse = net.piece.discipline() == Discipline::InverseCausal;
    let absorbed = is_inverse.then(|| chain.absorbed(net));

    // The cheapest first, and of those the latest.
    let mut wishes = Vec::new();
    for &event in events.iter().rev().filter(|&&event| !is_dead_end(net, event)) {
        let [past, rest] = chain.places(event);
        let hub = places.binary_search_by_key(&event, |it| it.0).ok().map(|at| places[at].1);
        let (hub, first) = match &absorbed {
            // A plan of ancestors must hold all that the doubts before it may start from.
            Some(absorbed) => {
                let known = i64::from(rest) - 1;
                let inside = absorbed.partition_point(|&place| i64::from(place) <= known);
                (None, known.min(inside as i64 - 1))
            }
            None => (hub, i64::from(rest) - 1),
        };
        let around = first..=past.into();
        wishes.push((hub.map_or(around.end() - around.start(), |_| 0), hub, around, rest));
    }
    wishes.sort_by_key(|wish| wish.0);
    let pins = |count: usize| Layout {
        barriers: wishes[..count].iter().filter_map(|wish| wish.1).collect(),
        whole: wishes[..count].iter().filter(|it| it.1.is_none()).map(|it| it.2.clone()).collect(),
    };
    let (pinned, pins) = pin(trials, &chain, wishes.len(), pins)?;
    let count = room.spare() as f64 / REST as f64 / net.portions.len().min(16) as f64;
    let wishes = Wishes::Places(wishes[pinned..].iter().map(|wish| wish.3).collect());
    Ok(Start { chain, count, pins, wishes })
}

/// Whether the plan of `event` stays on its own strand, so that no doubt touches it.
fn is_dead_end(net: &Net<'_>, event: Spot) -> bool {
    match net.piece.discipline() {
        Discipline::InverseCausal => !net.is_entered_by(event),
        Discipline::Causal | Discipline::CauseRespecting => !net.is_left_from(event),
    }
}

/// A chain through as many of `events` as it can take, and through the hubs of `spine` between them.
fn weave(net: &Net<'_>, spine: &Chain, events: &[Spot]) -> Vec<Spot> {
    let mut events: Vec<_> = events.iter().map(|&event| (spine.places(event), event)).collect();
    events.retain(|&([past, _], _)| past < spine.len());
    events.sort_by_cached_key(|&([past, _], event)| (past, net.depth(event)));
    let (mut hubs, mut next) = (Vec::<Spot>::new(), 0);
    for ([past, rest], event) in events {
        // The hubs before `rest` lead to the event, and it leads to those from `past` on.
        if next < rest {
            hubs.extend(&spine.hubs[next as usize..rest as usize]);
        } else if let Some(&last) = hubs.last()
            && !net.piece.graph().precedes(net.id(last), net.id(event))
        {
            continue;
        }
        hubs.push(event);
        next = past;
    }
    hubs.extend(&spine.hubs[next as usize..]);
    hubs.dedup();
    hubs
}
