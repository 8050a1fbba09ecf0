//! `Conc`, the one relation that Horn rules cannot derive, since it needs negation.

use super::{facts::Facts, saturate::Saturation, syntax::Constant};
use crate::{error::Result, event::Predicate};

/// Gives `Conc`, both ways round, for each two events that no cause and no conflict relates.
pub(super) fn give_concurrency(saturation: &mut Saturation<'_>) -> Result<()> {
    let events = events(&saturation.facts);
    for (at, &t) in events.iter().enumerate() {
        for &u in &events[at + 1..] {
            saturation.quota.step()?;
            let related = [Predicate::CauseStar, Predicate::Cause, Predicate::Conf]
                .into_iter()
                .any(|predicate| {
                    [[t, u], [u, t]]
                        .iter()
                        .any(|pair| saturation.facts.find(predicate.into(), pair).is_some())
                });
            if !related {
                saturation.give(Predicate::Conc.into(), &[t, u])?;
                saturation.give(Predicate::Conc.into(), &[u, t])?;
            }
        }
    }
    Ok(())
}

/// The constants that some built-in predicate has as an event, in the canonical order.
fn events(facts: &Facts) -> Vec<Constant> {
    let mut is_event = Vec::new();
    for fact in facts.ids() {
        let places = match Predicate::ALL.get(facts.relation(fact).index()) {
            Some(Predicate::Pre | Predicate::Inhib) => 1,
            Some(_) => 0,
            None => continue,
        };
        for &event in &facts.arguments(fact)[places..] {
            is_event.resize(is_event.len().max(event as usize + 1), false);
            is_event[event as usize] = true;
        }
    }
    (0..).zip(is_event).filter_map(|(constant, is_event)| is_event.then_some(constant)).collect()
}
