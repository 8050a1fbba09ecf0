//! Edges and doubts as numbers in their contexts. The same code writes and reads.
//!
//! Who sends to whom, and how far apart, differs from strand to strand. So each of the longest
//! portions is a class, which serves as a context, and all other strands are class 0.

use std::cmp::Reverse;

use foldhash::HashMap;

use super::{
    Portion,
    arithmetic::Coder,
    model::{CONTEXTS, Field, Model, bucket},
};
use crate::{
    error::Result,
    event::{Doubt, Edge, EventId, Sources, StrandId},
    store::bytes::{malformed, size},
};

/// Stands for whatever a reader is about to read.
const UNREAD: EventId = EventId::new(0, 0);

// A doubt's flags.
const ANYWHERE: u64 = 1;
const HIDES_EVENTS: u64 = 2;

pub struct Codec<'a, C> {
    model: Model<C>,
    portions: &'a [Portion],
    /// The strands of classes 1 and up, ascending.
    classes: Vec<StrandId>,
    /// The last strand that was coded by its number.
    minor: u64,
}

/// Where a strand was last a cause, in cells.
struct Mark {
    /// The index of the portion of the effect, and the first cause that this portion had on the strand.
    portion: usize,
    opener: u64,
    cause: u64,
    effect: u64,
}

/// The edge before, in cells, and all that the next edge is coded against.
struct Trail {
    /// Of effects and of causes: a cell is `1 << shift` seqs.
    shifts: [u32; 2],
    marks: HashMap<StrandId, Mark>,
    portion: usize,
    /// The class of that portion.
    own: usize,
    /// The effect and the cause's class of the portion's last edge.
    previous: Option<(u64, usize)>,
}

impl<'a, C: Coder> Codec<'a, C> {
    pub fn new(coder: C, portions: &'a [Portion]) -> Self {
        let mut longest: Vec<_> =
            portions.iter().map(|portion| (Reverse(portion.count), portion.strand)).collect();
        if longest.len() >= CONTEXTS {
            longest.select_nth_unstable(CONTEXTS - 1);
        }
        let mut classes: Vec<_> =
            longest.iter().take(CONTEXTS - 1).map(|portion| portion.1).collect();
        classes.sort_unstable();
        Self { model: Model::new(coder), portions, classes, minor: 0 }
    }

    fn class(&self, strand: StrandId) -> usize {
        self.classes.binary_search(&strand).map_or(0, |at| at + 1)
    }

    fn portion(&self, strand: StrandId) -> Option<&'a Portion> {
        self.portions
            .binary_search_by_key(&strand, |portion| portion.strand)
            .ok()
            .map(|at| &self.portions[at])
    }

    /// Codes the length of a list of `T`.
    fn count<T>(&mut self, contexts: [usize; 2], count: usize) -> Result<usize> {
        let count = size(self.model.number(Field::Count, contexts, count as u64));
        self.model.coder.reserve::<T>(count).map(|()| count)
    }

    /// Codes a strand, and gives it with its class.
    fn strand(&mut self, contexts: [usize; 2], strand: StrandId) -> Result<(StrandId, usize)> {
        self.model.coder.reserve::<()>(0)?;
        match size(self.model.number(Field::Class, contexts, self.class(strand) as u64)) {
            0 => {
                self.minor = self.model.near(Field::Strand, contexts, self.minor, strand.0);
                Ok((StrandId(self.minor), 0))
            }
            class => match self.classes.get(class - 1) {
                Some(&strand) => Ok((strand, class)),
                None => Err(malformed("a strand has an unknown class")),
            },
        }
    }

    /// Writes `edges`, or gives those that it reads.
    pub fn edges(mut self, edges: &[Edge]) -> Result<Vec<Edge>> {
        let shifts = [|edge: &Edge| edge.effect.seq, |edge: &Edge| edge.cause.seq].map(|seq| {
            let shift = best_shift(edges.iter().map(seq));
            (self.model.number(Field::Header, [0, 0], shift.into()) % 64) as u32
        });
        let mut trail =
            Trail { shifts, marks: HashMap::default(), portion: 0, own: 0, previous: None };
        let mut read = Vec::new();
        for (at, (portion, edges)) in
            self.portions.iter().zip(by_portion(self.portions, edges)).enumerate()
        {
            (trail.portion, trail.own, trail.previous) = (at, self.class(portion.strand), None);
            let contexts = [usize::from(trail.own > 0), bucket(portion.count)];
            // A vector that grows takes up to twice its length.
            for at in 0..self.count::<[Edge; 2]>(contexts, edges.len())? {
                let given = edges.get(at).unwrap_or(&Edge { effect: UNREAD, cause: UNREAD });
                let edge = self.edge(&mut trail, *given)?;
                read.extend(C::READS.then_some(edge));
            }
        }
        self.model.coder.finish().map(|()| read)
    }

    fn edge(&mut self, trail: &mut Trail, given: Edge) -> Result<Edge> {
        let (portion, own, [effect_shift, cause_shift]) =
            (&self.portions[trail.portion], trail.own, trail.shifts);
        let (field, (start, last_class)) = match trail.previous {
            Some(previous) => (Field::Effect, previous),
            None => (Field::FirstEffect, (portion.first >> effect_shift, 0)),
        };
        let (strand, class) = self.strand([own, last_class], given.cause.strand)?;
        let step = (given.effect.seq >> effect_shift).wrapping_sub(start);
        let effect = start.wrapping_add(self.model.number(field, [own, class], step));
        trail.previous = Some((effect, class));

        let (field, contexts, expected) = match trail.marks.get(&strand) {
            Some(mark) if mark.portion == trail.portion => {
                (Field::Cause, [bucket(effect.wrapping_sub(mark.effect)), class], mark.cause)
            }
            Some(mark) => (Field::FirstCause, [1, class], mark.opener),
            None => {
                self.model.coder.reserve::<(StrandId, Mark)>(1)?;
                // A short task is a cause when it ends, and a long strand soon after it starts.
                let end =
                    |portion: &Portion| if class == 0 { portion.last() } else { portion.first };
                (Field::FirstCause, [0, class], self.portion(strand).map_or(0, end) >> cause_shift)
            }
        };
        let cause = self.model.near(field, contexts, expected, given.cause.seq >> cause_shift);
        let mark = trail.marks.entry(strand).or_insert(Mark {
            portion: trail.portion,
            opener: cause,
            cause,
            effect,
        });
        let opener = if mark.portion == trail.portion { mark.opener } else { cause };
        *mark = Mark { portion: trail.portion, opener, cause, effect };

        let effect = self.seq([0, own], effect, effect_shift, given.effect.seq);
        let cause = self.seq([1, class], cause, cause_shift, given.cause.seq);
        Ok(Edge { effect: portion.strand.event(effect), cause: strand.event(cause) })
    }

    /// Codes where in its cell a seq lies.
    fn seq(&mut self, contexts: [usize; 2], cell: u64, shift: u32, seq: u64) -> u64 {
        if shift == 0 {
            return cell;
        }
        (cell << shift).wrapping_add(self.model.number(
            Field::Remainder,
            contexts,
            seq % (1 << shift),
        ))
    }

    /// Writes `doubts`, or gives those that it reads.
    pub fn doubts(mut self, doubts: &[Doubt]) -> Result<Vec<Doubt>> {
        let unread = Doubt { from: Sources::Anywhere, to: Vec::new(), hides_events: false };
        let (mut read, mut latest) = (Vec::new(), HashMap::default());
        for at in 0..self.count::<[Doubt; 2]>([2, 0], doubts.len())? {
            let given = doubts.get(at).unwrap_or(&unread);
            let flags = (ANYWHERE * u64::from(given.from == Sources::Anywhere))
                | (HIDES_EVENTS * u64::from(given.hides_events));
            let flags = self.model.number(Field::Header, [0, 0], flags);
            let from = match flags & ANYWHERE {
                0 => Sources::UpTo(self.ids(End::From, given.listed_sources(), &mut latest)?),
                _ => Sources::Anywhere,
            };
            let to = self.ids(End::To, &given.to, &mut latest)?;
            read.extend(C::READS.then_some(Doubt {
                from,
                to,
                hides_events: flags & HIDES_EVENTS != 0,
            }));
        }
        self.model.coder.finish().map(|()| read)
    }

    /// Codes one end of a doubt. `latest` has the last seq of each strand at each end.
    fn ids(
        &mut self,
        end: End,
        ids: &[EventId],
        latest: &mut HashMap<(End, StrandId), u64>,
    ) -> Result<Vec<EventId>> {
        // Each id, and its entry of `latest`.
        let count = self.count::<[EventId; 3]>([end as usize, 0], ids.len())?;
        let (mut read, mut last_class) = (Vec::with_capacity(count), 0);
        for at in 0..count {
            let given = ids.get(at).unwrap_or(&UNREAD);
            let (strand, class) = self.strand([last_class, end as usize], given.strand)?;
            let (field, expected) = match (latest.get(&(end, strand)), self.portion(strand), end) {
                (Some(&seq), ..) => (Field::Cause, seq),
                (None, portion, End::From) => (Field::FirstCause, portion.map_or(0, Portion::last)),
                (None, portion, End::To) => {
                    (Field::FirstCause, portion.map_or(0, |portion| portion.first))
                }
            };
            let seq = self.model.near(field, [end as usize, class], expected, given.seq);
            latest.insert((end, strand), seq);
            read.push(strand.event(seq));
            last_class = class;
        }
        Ok(read)
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum End {
    From,
    To,
}

/// The largest power of two that divides most of `seqs`, as it does in a lossy log.
fn best_shift(seqs: impl Iterator<Item = u64>) -> u32 {
    let (mut with_zeros, mut previous) = ([0usize; 64], 0);
    // A repeat costs next to nothing in any case.
    for seq in seqs.filter(|&seq| std::mem::replace(&mut previous, seq) != seq) {
        with_zeros[seq.trailing_zeros().min(63) as usize] += 1;
    }
    let (all, mut off_grid) = (with_zeros.iter().sum::<usize>(), 0);
    let most_are_on_grid = |count: &&usize| {
        off_grid += **count;
        all >= 4 && 4 * off_grid < all
    };
    with_zeros.iter().take_while(most_are_on_grid).count() as u32
}

/// The edges of each portion.
pub fn by_portion<'a>(
    portions: &[Portion],
    mut edges: &'a [Edge],
) -> impl Iterator<Item = &'a [Edge]> {
    portions.iter().map(move |portion| {
        let count = edges.iter().take_while(|edge| edge.effect.strand <= portion.strand).count();
        edges.split_off(..count).unwrap_or_default()
    })
}
