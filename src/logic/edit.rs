//! Deletes and replaces logged facts, in time proportional to the facts of the closure that change.
//!
//! Every log here lies inside the closure of the original, so an edit only switches facts of that
//! closure off and on. Each fact that is on has one support, a rule instance whose premises are
//! on, and supports never form a cycle. Retracting a fact switches off what its supports reach,
//! then derives again whatever has another way (delete and rederive, narrowed by supports).

use std::{cmp::Reverse, collections::BinaryHeap};

use foldhash::{HashMap, HashSet};
use smallvec::SmallVec;

use super::{
    Atom, Closure, FactId,
    join::{Join, Scratch},
    join_plan::{Indexes, JoinPlan, Purpose, plans},
    options::Quota,
};
use crate::error::Result;

impl Closure {
    /// The core: what is left of the log after deleting, in the canonical order, each fact that
    /// the remaining ones entail. It has the same closure as the log.
    pub fn core(&self) -> Result<Vec<Atom>> {
        Ok(self.atoms(&Editor::new(self)?.core()?))
    }
}

/// What an edit takes out of the closure. It can add nothing.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Loss {
    pub facts: usize,
    pub judgments: usize,
}

type Premises = SmallVec<[FactId; 4]>;

/// Which facts may be the premises of a new support.
#[derive(Clone, Copy, PartialEq)]
enum Premise {
    Any,
    /// Facts with lower numbers than the one supported.
    Older,
    /// Facts that do not rest on the one supported.
    Independent,
}

pub(crate) struct Editor<'c> {
    closure: &'c Closure,
    consequences: Vec<Vec<JoinPlan<'c>>>,
    derivations: Vec<Vec<JoinPlan<'c>>>,
    indexes: Indexes,
    quota: Quota,
    scratch: Scratch,
    state: State<'c>,
}

struct State<'c> {
    closure: &'c Closure,
    off: Vec<bool>,
    /// Supports that differ from the closure's. A given fact has no premises.
    supports: HashMap<FactId, Premises>,
}

impl State<'_> {
    fn premises(&self, fact: FactId) -> &[FactId] {
        self.supports
            .get(&fact)
            .map_or_else(|| self.closure.supports.premises(fact), Premises::as_slice)
    }

    fn switch_on(&mut self, fact: FactId, premises: &[FactId]) {
        self.off[fact.index()] = false;
        self.supports.insert(fact, premises.into());
    }

    /// Whether the supports of `facts` lead down to `base`.
    fn rest_on(&self, facts: &[FactId], base: FactId, quota: &mut Quota) -> Result<bool> {
        let (mut pending, mut seen) = (facts.to_vec(), HashSet::default());
        while let Some(fact) = pending.pop() {
            quota.step()?;
            if fact == base {
                return Ok(true);
            }
            pending.extend(self.premises(fact).iter().filter(|&&premise| seen.insert(premise)));
        }
        Ok(false)
    }
}

impl<'c> Editor<'c> {
    pub fn new(closure: &'c Closure) -> Result<Self> {
        let mut quota = Quota::new(&closure.theory.options);
        let mut indexes = Indexes::new(&closure.theory);
        let consequences = plans(&closure.theory, Purpose::Consequences, &mut indexes);
        let derivations = plans(&closure.theory, Purpose::Derivations, &mut indexes);
        for fact in closure.facts.ids() {
            indexes.add(&closure.facts, fact, None, &mut quota)?;
        }
        let state =
            State { closure, off: vec![false; closure.facts.len()], supports: HashMap::default() };
        Ok(Self {
            closure,
            consequences,
            derivations,
            indexes,
            quota,
            scratch: Scratch::default(),
            state,
        })
    }

    /// The deletion scan, which gives the core. Afterwards the editor holds the whole log again.
    pub fn core(&mut self) -> Result<Vec<FactId>> {
        let log = &self.closure.log;
        // A fact that all the other logged facts do not entail is in the core, whatever else is
        // deleted. Finding those first is cheap, since no logged fact is derived from another yet.
        let mut spare = Vec::new();
        for &fact in log {
            spare.push(self.release(fact)?);
            self.state.supports.clear();
        }
        let mut core = Vec::new();
        for (&fact, spare) in log.iter().zip(spare) {
            if !(spare && self.release(fact)?) {
                core.push(fact);
            }
        }
        self.state.supports.clear();
        Ok(core)
    }

    /// What deleting the logged `fact` loses, and what is still lost with each of some stand-ins.
    ///
    /// `stand_in` is asked about each lost fact: any other fact would bring nothing back.
    pub fn replace<T>(
        &mut self,
        fact: FactId,
        stand_in: impl Fn(FactId) -> Option<T>,
    ) -> Result<(Loss, Vec<(T, Loss)>)> {
        let lost = self.retract(fact)?;
        let (all, mut repairs) = (self.measure(&lost), Vec::new());
        for (symbol, label) in lost.iter().filter_map(|&lost| Some((lost, stand_in(lost)?))) {
            let regained = self.assert(symbol, &[])?;
            let Loss { facts, judgments } = self.measure(&regained);
            repairs.push((
                label,
                Loss { facts: all.facts - facts, judgments: all.judgments - judgments },
            ));
            regained.iter().for_each(|fact| self.state.off[fact.index()] = true);
        }
        lost.iter().for_each(|fact| self.state.off[fact.index()] = false);
        self.state.supports.clear();
        Ok((all, repairs))
    }

    fn measure(&self, facts: &[FactId]) -> Loss {
        let judgments = facts.iter().filter(|&&fact| self.closure.is_judgment(fact)).count();
        Loss { facts: facts.len(), judgments }
    }

    /// Makes a given `fact` a derived one, if the other given facts entail it.
    fn release(&mut self, fact: FactId) -> Result<bool> {
        if self.support(fact, Premise::Any)?.is_none() {
            return Ok(false);
        } else if let Some(premises) = self.support(fact, Premise::Independent)? {
            self.state.switch_on(fact, &premises);
            return Ok(true);
        }
        self.retract(fact)?;
        let needed = self.state.off[fact.index()];
        if needed {
            self.assert(fact, &[])?;
        }
        Ok(!needed)
    }

    /// A rule instance for `fact` whose premises are all on, and all as `wanted`.
    fn support(&mut self, fact: FactId, wanted: Premise) -> Result<Option<Premises>> {
        let Self { closure, derivations, indexes, quota, scratch, state, .. } = self;
        let usable = |premise: FactId| {
            !state.off[premise.index()] && (wanted != Premise::Older || premise < fact)
        };
        for plan in &derivations[closure.facts.relation(fact).index()] {
            let mut join = Join::new(plan, fact, indexes, scratch);
            while join.advance(&closure.facts, quota, usable)? {
                if wanted != Premise::Independent || !state.rest_on(join.premises(), fact, quota)? {
                    return Ok(Some(join.premises().into()));
                }
            }
        }
        Ok(None)
    }

    /// Stops giving `fact`. Gives the facts that no longer hold.
    fn retract(&mut self, fact: FactId) -> Result<Vec<FactId>> {
        let mut switched_off = self.switch_off_dependents(fact)?;
        for &fact in &switched_off {
            if self.state.off[fact.index()]
                && let Some(premises) = self.support(fact, Premise::Any)?
            {
                self.assert(fact, &premises)?;
            }
        }
        switched_off.retain(|fact| self.state.off[fact.index()]);
        Ok(switched_off)
    }

    /// Switches off `start` and the facts that rest on it, and gives them.
    fn switch_off_dependents(&mut self, start: FactId) -> Result<Vec<FactId>> {
        // In the original supports, premises have lower numbers than their fact, and suspects are
        // visited in ascending order. So while only those supports are in use, every fact below the
        // current one is settled. A new support among them keeps it on, and spares a visit to what
        // rests on it.
        let ordered = self.state.supports.is_empty();
        let (mut suspects, mut switched_off) = (BinaryHeap::from([Reverse(start)]), Vec::new());
        let mut previous = None;
        while let Some(Reverse(fact)) = suspects.pop() {
            if self.state.off[fact.index()] || previous.replace(fact) == Some(fact) {
                continue;
            } else if ordered && let Some(premises) = self.support(fact, Premise::Older)? {
                self.state.switch_on(fact, &premises);
                continue;
            }
            self.state.off[fact.index()] = true;
            switched_off.push(fact);
            self.consequences(
                fact,
                |_, _| true,
                |state, head, _| {
                    if !state.off[head.index()] && state.premises(head).contains(&fact) {
                        suspects.push(Reverse(head));
                    }
                },
            )?;
        }
        Ok(switched_off)
    }

    /// Switches `fact` on, with all that then follows. Gives the facts that were off.
    fn assert(&mut self, fact: FactId, premises: &[FactId]) -> Result<Vec<FactId>> {
        self.state.switch_on(fact, premises);
        let (mut switched_on, mut done) = (vec![fact], 0);
        while let Some(&fact) = switched_on.get(done) {
            done += 1;
            self.consequences(
                fact,
                |state, other| !state.off[other.index()],
                |state, head, premises| {
                    if state.off[head.index()] {
                        state.switch_on(head, premises);
                        switched_on.push(head);
                    }
                },
            )?;
        }
        Ok(switched_on)
    }

    /// Visits the head and premises of each instance that joins `fact` with `usable` facts.
    fn consequences(
        &mut self,
        fact: FactId,
        usable: impl Fn(&State<'_>, FactId) -> bool,
        mut visit: impl FnMut(&mut State<'_>, FactId, &[FactId]),
    ) -> Result<()> {
        let Self { closure, consequences, indexes, quota, scratch, state, .. } = self;
        for plan in &consequences[closure.facts.relation(fact).index()] {
            let mut join = Join::new(plan, fact, indexes, scratch);
            while join.advance(&closure.facts, quota, |other| usable(state, other))? {
                if let Some(head) = closure.facts.find(plan.rule.head.relation, join.head()) {
                    visit(state, head, join.premises());
                }
            }
        }
        Ok(())
    }
}
