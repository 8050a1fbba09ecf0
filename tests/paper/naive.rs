//! Random models, and their meaning worked out by trying every assignment of every rule.

use std::{collections::BTreeSet, fmt::Write};

use rand::RngExt;

use crate::Random;

/// Facts as they print.
pub type Facts = BTreeSet<String>;

const PREDICATES: [(&str, usize); 6] =
    [("In", 1), ("A", 1), ("B", 2), ("C", 2), ("D", 3), ("E", 0)];
const CONSTANTS: [&str; 3] = ["a", "b", "c"];
const VARIABLES: [&str; 3] = ["?x", "?y", "?z"];

/// Arbitrary recursive rules over three constants. `In` and `B` are logged, `A` and `C` judgments.
pub struct Program {
    pub background: Vec<String>,
    pub log: Vec<String>,
    /// The head, the body, and whether ?x and ?y must differ.
    rules: Vec<(String, Vec<String>, bool)>,
}

fn pattern(random: &mut Random, terms: &[&str]) -> String {
    let (name, arity) = PREDICATES[random.random_range(0..PREDICATES.len())];
    let terms: Vec<_> = (0..arity).map(|_| terms[random.random_range(0..terms.len())]).collect();
    format!("{name}({})", terms.join(", "))
}

impl Program {
    pub fn random(random: &mut Random) -> Self {
        let mut facts =
            vec!["In(a)".to_owned(), "B(b, c)".to_owned(), "A(c)".to_owned(), "C(c, a)".to_owned()];
        for _ in 0..random.random_range(0..20) {
            let fact = pattern(random, &CONSTANTS);
            if !facts.contains(&fact) {
                facts.insert(random.random_range(0..=facts.len()), fact);
            }
        }
        let (log, background) = facts.into_iter().partition(|fact| fact.starts_with(['I', 'B']));
        let mut rules: Vec<_> =
            (0..random.random_range(1..7)).map(|_| Self::rule(random)).collect();
        for name in ["B", "C"] {
            let mut body = vec![format!("{name}(?x, ?y)"), format!("{name}(?y, ?z)")];
            body.rotate_left(random.random_range(0..2));
            rules.extend(random.random_bool(0.4).then(|| (format!("{name}(?x, ?z)"), body, false)));
        }
        Self { background, log, rules }
    }

    fn rule(random: &mut Random) -> (String, Vec<String>, bool) {
        let terms = [&VARIABLES[..], &VARIABLES, &["a"]].concat();
        let body: Vec<_> =
            (0..random.random_range(1..4)).map(|_| pattern(random, &terms)).collect();
        let bound: Vec<_> =
            terms.into_iter().filter(|&t| t == "a" || body.concat().contains(t)).collect();
        let differ = bound.contains(&"?x") && bound.contains(&"?y") && random.random_bool(0.4);
        (pattern(random, &bound), body, differ)
    }

    pub fn text(&self) -> String {
        let mut text = "@logged B. @query A, C.\n".to_owned();
        self.log.iter().chain(&self.background).for_each(|fact| writeln!(text, "{fact}.").unwrap());
        for (head, body, differ) in &self.rules {
            let guard = if *differ { "?x != ?y, " } else { "" };
            writeln!(text, "{head} :- {guard}{}.", body.join(", ")).unwrap();
        }
        text
    }

    /// Every ground instance of every rule: its head and its premises.
    pub fn instances(&self) -> Vec<(String, Vec<String>)> {
        let mut instances = Vec::new();
        for values in (0..27).map(|n| [n % 3, n / 3 % 3, n / 9].map(|digit| CONSTANTS[digit])) {
            let ground = |text: &String| {
                VARIABLES.iter().zip(values).fold(text.clone(), |t, (x, v)| t.replace(x, v))
            };
            let rules = self.rules.iter().filter(|(.., differ)| !differ || values[0] != values[1]);
            instances.extend(
                rules.map(|(head, body, _)| (ground(head), body.iter().map(ground).collect())),
            );
        }
        instances
    }

    pub fn closure(&self, log: &[String]) -> Facts {
        let instances = self.instances();
        let mut facts: Facts = log.iter().chain(&self.background).cloned().collect();
        loop {
            let before = facts.len();
            for (head, body) in &instances {
                if body.iter().all(|premise| facts.contains(premise)) {
                    facts.insert(head.clone());
                }
            }
            if facts.len() == before {
                return facts;
            }
        }
    }

    pub fn core(&self) -> Vec<String> {
        let mut core = self.log.clone();
        for fact in &self.log {
            let rest: Vec<_> = core.iter().filter(|&other| other != fact).cloned().collect();
            if self.closure(&rest).contains(fact) {
                core = rest;
            }
        }
        core
    }
}

/// An acyclic event structure over the events 0, 1, ..., of which some are present.
pub struct Structure {
    pub causes: Vec<(u8, u8)>,
    pub conflicts: Vec<(u8, u8)>,
    /// In a random order, and never empty.
    pub present: Vec<u8>,
}

impl Structure {
    pub fn random(random: &mut Random, most: u8) -> Self {
        let events = random.random_range(1..=most);
        let mut pairs = |p| -> Vec<_> {
            (0..events)
                .flat_map(|u| (0..u).map(move |t| (t, u)))
                .filter(|_| random.random_bool(p))
                .collect()
        };
        let (causes, conflicts) = (pairs(0.25), pairs(0.1));
        let mut present = vec![events - 1];
        for event in 0..events - 1 {
            if random.random_bool(0.85) {
                present.insert(random.random_range(0..=present.len()), event);
            }
        }
        Self { causes, conflicts, present }
    }

    pub fn text(&self) -> String {
        let present = self.present.iter().map(|t| format!("In({t}).\n"));
        let causes = self.causes.iter().map(|(t, u)| format!("Cause({t}, {u}).\n"));
        present
            .chain(causes)
            .chain(self.conflicts.iter().map(|(t, u)| format!("Conf({t}, {u}).\n")))
            .collect()
    }
}
