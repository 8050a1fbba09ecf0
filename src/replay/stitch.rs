//! Puts a strand that [resumes](Portion::resumes) after its owner's previous strand.

use foldhash::{HashMap, HashSet};

use super::Strand;
use crate::{
    event::{Edge, StrandId, StrandName},
    store::Portion,
};

/// The thread or task that a strand belongs to.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Owner {
    Thread(u64),
    Task(u64),
}

impl Owner {
    pub fn of(name: &StrandName) -> Option<Self> {
        match *name {
            StrandName::Thread(number, _) => Some(Self::Thread(number)),
            StrandName::Task(id, _) => Some(Self::Task(id)),
            _ => None,
        }
    }
}

/// The strands that resume another.
#[derive(Default)]
pub struct Resumed {
    strands: HashSet<StrandId>,
    owners: HashSet<Owner>,
}

impl Resumed {
    pub fn see(&mut self, portion: &Portion) {
        if portion.resumes && portion.first == 1 {
            self.strands.insert(portion.strand);
            self.owners.extend(Owner::of(&portion.name));
        }
    }

    pub fn is_empty(&self) -> bool {
        self.strands.is_empty()
    }

    /// Whether [`edges`](Self::edges) needs the strand of this name.
    pub fn concerns(&self, name: &StrandName) -> bool {
        Owner::of(name).is_some_and(|owner| self.owners.contains(&owner))
    }

    /// The edges into them, ascending. So are `strands`.
    pub fn edges<'a>(&self, strands: impl IntoIterator<Item = &'a Strand>) -> Vec<Edge> {
        let mut latest = HashMap::default();
        let edge = |strand: &Strand| {
            let cause = latest.insert(Owner::of(&strand.name)?, strand.last())?;
            self.strands.contains(&strand.id).then(|| Edge { effect: strand.id.event(1), cause })
        };
        strands.into_iter().filter(|strand| self.concerns(&strand.name)).filter_map(edge).collect()
    }
}
