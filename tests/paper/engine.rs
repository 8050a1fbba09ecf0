//! The engine against brute force, against another Datalog engine, and on the sample models.

use rand::RngExt;
use tracing_rewind::{
    Discipline::{self, Causal, CauseRespecting, InverseCausal},
    ErrorKind,
    logic::{Model, Options, Reason},
};

use crate::{
    CHAIN, FIGURE_8, close, for_seeds,
    naive::{Facts, Program, Structure},
    options, texts,
};

fn matching(text: &str, discipline: impl Into<Option<Discipline>>, pattern: &str) -> Vec<String> {
    let model: Model = text.parse().unwrap();
    let question = [model.question(pattern).unwrap()];
    let closure = model.closure_for(&options(discipline), &question).unwrap();
    texts(closure.matching(&question[0]).unwrap())
}

fn core(text: &str, discipline: impl Into<Option<Discipline>>) -> Vec<String> {
    texts(close(text, options(discipline)).core().unwrap())
}

#[test]
fn closure_and_core_equal_brute_force_for_arbitrary_rules() {
    for_seeds(300, |random| {
        let program = Program::random(random);
        let closure = close(&program.text(), options(None));
        assert_eq!(texts::<Facts>(closure.facts()), program.closure(&program.log));
        assert_eq!(texts::<Vec<_>>(closure.core().unwrap()), program.core());
    });
}

#[test]
fn every_step_of_a_derivation_is_a_rule_instance_or_a_stated_fact() {
    for_seeds(60, |random| {
        let program = Program::random(random);
        let (model, instances) = (program.text().parse::<Model>().unwrap(), program.instances());
        let closure = model.closure(&options(None)).unwrap();
        for fact in closure.facts() {
            let steps = closure.why(&model.question(&fact.to_string()).unwrap()).unwrap();
            assert_eq!(steps[0].fact, fact);
            for (at, step) in steps.iter().enumerate() {
                let below = steps[at + 1..].iter().take_while(|next| next.depth > step.depth);
                assert!(below.clone().all(|next| next.fact != step.fact), "circular");
                let premises =
                    below.filter(|next| next.depth == step.depth + 1).map(|next| &next.fact);
                let text = step.fact.to_string();
                assert!(match step.reason {
                    Reason::Logged => program.log.contains(&text),
                    Reason::Background => program.background.contains(&text),
                    Reason::Rule(_) => instances.contains(&(text, texts(premises))),
                    _ => steps[..at].iter().any(|earlier| earlier.fact == step.fact),
                });
            }
        }
    });
}

// The paper's rules again, for the `ascent` crate. `on` switches a discipline's rules on.
ascent::ascent! {
    struct Oracle;
    relation on(Discipline);
    relation pre(u8, u8);
    relation inhib(u8, u8);
    relation cause(u8, u8);
    relation star(u8, u8);
    relation conf(u8, u8);
    relation present(u8);
    relation non_max(u8);
    relation non_max_sust(u8);
    relation blocked(u8);
    relation must(u8, u8);
    relation cause_present(u8, u8);

    cause(t, u) <-- pre(p, t), inhib(p, u);
    star(t, u) <-- cause(t, u);
    star(t, v) <-- star(t, u), star(u, v);
    conf(t, u) <-- pre(p, t), pre(p, u), if t != u;
    present(u) <-- on(d), if *d != InverseCausal, present(t), star(u, t);
    non_max(t), blocked(t), must(t, u) <-- on(?Causal), present(t), star(t, u), present(u);
    non_max_sust(t), blocked(t) <-- on(?CauseRespecting), present(t), star(t, u), present(u);
    cause_present(u, t), blocked(t) <-- on(?InverseCausal), present(u), star(u, t);
}

impl Oracle {
    fn facts(&self) -> Facts {
        let sust = if self.on[0].0 == CauseRespecting { &self.star[..] } else { &[] };
        let binary = [
            ("Pre", &self.pre[..]),
            ("Inhib", &self.inhib),
            ("Cause", &self.cause),
            ("CauseStar", &self.star),
            ("Sust", sust),
            ("Conf", &self.conf),
            ("MustUndoBefore", &self.must),
            ("CausePresent", &self.cause_present),
        ];
        let unary = [
            ("In", &self.present),
            ("NonMax", &self.non_max),
            ("NonMaxSust", &self.non_max_sust),
            ("Blocked", &self.blocked),
        ];
        let binary = binary
            .iter()
            .flat_map(|(name, rows)| rows.iter().map(move |(a, b)| format!("{name}({a}, {b})")));
        binary
            .chain(
                unary
                    .iter()
                    .flat_map(|(name, rows)| rows.iter().map(move |(a,)| format!("{name}({a})"))),
            )
            .collect()
    }
}

#[test]
fn the_disciplines_agree_with_another_engine_on_nets_cyclic_or_not() {
    for_seeds(150, |random| {
        let discipline = Discipline::ALL[random.random_range(0..3)];
        let mut oracle = Oracle { on: vec![(discipline,)], ..Oracle::default() };
        for t in 0..7 {
            oracle.present.extend(random.random_bool(0.5).then_some((t,)));
            for place in 100..107 {
                oracle.pre.extend(random.random_bool(0.17).then_some((place, t)));
                oracle.inhib.extend(random.random_bool(0.12).then_some((place, t)));
            }
        }
        let text: String = oracle.facts().into_iter().map(|fact| fact + ".").collect();
        oracle.run();
        assert_eq!(texts::<Facts>(close(&text, options(discipline)).facts()), oracle.facts());
    });
}

#[test]
fn the_core_is_the_frontier_unless_presence_is_not_inherited() {
    for_seeds(100, |random| {
        let text = Structure::random(random, 10).text();
        for &discipline in Discipline::ALL {
            let mut options = options(discipline);
            options.summaries = random.random();
            let closure = close(&text, options);
            let core = closure.core().unwrap();
            assert_eq!(
                core,
                if discipline == InverseCausal { closure.log() } else { closure.frontier() }
            );
            let from_core = closure.with_log(&core).unwrap();
            assert_eq!(from_core.jaccard_distortion(&closure), 0.0);
            assert!(from_core.rollback_equivalent(&closure));
        }
    });
}

#[test]
fn the_chain_gives_what_its_comment_says() {
    let judgments =
        |discipline| texts::<Vec<_>>(close(CHAIN, options(discipline)).rollback_observable());
    assert_eq!(core(CHAIN, Causal), ["In(b)"]);
    assert_eq!(judgments(Causal), ["Blocked(a)", "MustUndoBefore(a, b)", "NonMax(a)"]);
    assert_eq!(judgments(CauseRespecting), ["Blocked(a)", "NonMaxSust(a)"]);
    assert_eq!(core(CHAIN, InverseCausal), ["In(a)", "In(b)"]);
    assert_eq!(judgments(InverseCausal), ["Blocked(b)", "CausePresent(a, b)"]);

    let inverse = close(CHAIN, options(InverseCausal));
    assert!(!inverse.with_log(&inverse.frontier()).unwrap().rollback_equivalent(&inverse));
}

#[test]
fn figure_8_gives_what_its_comment_says() {
    for discipline in [Causal, CauseRespecting] {
        assert_eq!(core(FIGURE_8, discipline), ["In(a)", "In(c)", "In(d)"]);
        assert_eq!(matching(FIGURE_8, discipline, "Blocked(?t)"), ["Blocked(b)"]);
    }
    assert_eq!(core(FIGURE_8, InverseCausal).len(), 4);
    assert_eq!(matching(FIGURE_8, InverseCausal, "Blocked(?t)"), ["Blocked(c)"]);
    assert_eq!(matching(FIGURE_8, Causal, "Conf(a, ?t)"), ["Conf(a, b)", "Conf(a, c)"]);
    assert_eq!(
        matching(FIGURE_8, Causal, "Conc(?t, d)"),
        ["Conc(a, d)", "Conc(b, d)", "Conc(c, d)"]
    );
}

#[test]
fn own_rules_add_to_a_discipline_or_replace_it() {
    let text = "Cause(a, b). Prevent(c, b). Prevent(c, c). In(a). In(b). In(c).
                Blocked(?u) :- Prevent(?e, ?u), In(?e), ?e != ?u.";
    assert_eq!(matching(text, Causal, "Blocked(?t)"), ["Blocked(a)", "Blocked(b)"]);
    assert_eq!(matching(text, None, "Blocked(?t)"), ["Blocked(b)"]);
    assert_eq!(matching(text, None, "Prevent(?t, ?t)"), ["Prevent(c, c)"]);
    assert_eq!(matching(text, None, "Prevent(_, _)").len(), 2);
}

#[test]
fn stated_sust_conc_and_summ_facts_take_the_place_of_the_defaults() {
    let sustained = "Cause(a, b). Cause(b, c). Sust(b, c). In(c).";
    assert_eq!(matching(sustained, CauseRespecting, "Blocked(?t)"), ["Blocked(b)"]);
    assert_eq!(
        matching("In(a). In(b). In(c). Conc(a, c). @query Summ.", Causal, "Summ(?t, ?u)"),
        ["Summ(a, c)"]
    );
    assert_eq!(matching("Summ(b, a). In(c).", Causal, "Summ(?t, c)"), ["Summ(b, c)", "Summ(a, c)"]);
    // The scan deletes whichever comes first.
    assert_eq!(core("Summ(a, b). In(a). In(b).", Causal), ["In(a)", "In(b)"]);
    assert_eq!(core("In(a). In(b). Summ(a, b).", Causal), ["Summ(a, b)"]);
}

#[test]
fn a_question_that_the_closure_cannot_answer_is_an_error_not_a_no() {
    let model: Model = "In(a). In(b).".parse().unwrap();
    let closure = model.closure(&Options::default()).unwrap();
    assert!(closure.holds(&model.question("Conc(a, b)").unwrap()).is_err());
    let foreign = CHAIN.parse::<Model>().unwrap().question("In(a)").unwrap();
    assert!(closure.holds(&foreign).is_err());
}

fn chain(links: usize, predicate: &str) -> String {
    (0..links).map(|t| format!("{predicate}({t}, {}). ", t + 1)).collect()
}

#[test]
fn a_derivation_of_fifty_thousand_steps_needs_no_stack() {
    let text = chain(50_000, "Next") + "In(0). In(?u) :- In(?t), Next(?t, ?u). In(0) :- In(50000).";
    let work = move || {
        let model: Model = text.parse().unwrap();
        let closure = model.closure(&options(None)).unwrap();
        let steps = closure.why(&model.question("In(50000)").unwrap()).unwrap();
        (steps.iter().map(|step| step.depth).max(), texts::<Vec<_>>(closure.core().unwrap()))
    };
    let thread = std::thread::Builder::new().stack_size(256 << 10).spawn(work).unwrap();
    assert_eq!(thread.join().unwrap(), (Some(50_000), vec!["In(0)".to_owned()]));
}

#[test]
fn a_chain_takes_quadratic_work_not_cubic() {
    let present: String = (0..=200).map(|t| format!("In({t}). ")).collect();
    let mut options = options(Causal);
    options.max_steps = 10 * 200 * 200;
    assert_eq!(
        texts::<Vec<_>>(close(&(chain(200, "Cause") + &present), options).core().unwrap()),
        ["In(200)"]
    );
}

#[test]
fn work_past_a_limit_is_refused_with_its_flag() {
    let mut options = Options::default();
    (options.max_facts, options.max_steps) = (5000, 100_000);
    let present: String = (0..500).map(|t| format!("In({t}). ")).collect();
    let wide = ["?a", "?b"].repeat(8).join(", ");
    let cases = [
        (chain(1000, "Cause"), "--max-facts"),
        (present.clone() + "@query Conc.", "--max-facts"),
        (format!("{present} Wide({wide}) :- In(?a), In(?b)."), "--max-facts"),
        (present + "Busy() :- In(?a), In(?b), In(?c), In(?d).", "--max-steps"),
    ];
    for (text, flag) in cases {
        let error = text.parse::<Model>().unwrap().closure(&options).unwrap_err();
        assert!(
            error.kind() == ErrorKind::Limit && error.hint().unwrap().contains(flag),
            "{error:?}"
        );
    }
}
