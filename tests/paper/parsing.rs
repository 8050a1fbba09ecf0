//! Model text: what is accepted, how mistakes are reported, and a mutation fuzzer.

use rand::RngExt;
use tracing_rewind::{
    Discipline, ErrorKind, Predicate,
    logic::Model,
    rd::{Alphabet, Measure, Problem, Summaries},
};

use crate::{CHAIN, FIGURE_8, Random, close, for_seeds, naive::Program, options, texts};

const NAMES: &str = r#"Cause(3:17, -1.5). In("a b"). In('x%"y'). In(größe). In(事件). In(t'). In("\u{1b}\n").
In("3:17"). In(""). In("_"). Flag(). Big(?x):-In(?x),?x!=3:17,"a b"!=?x,?x!=1. @logged Cause. @query Big, Flag."#;

#[test]
fn ids_numbers_strings_and_non_ascii_names_are_constants() {
    let log: Vec<_> = texts(close(NAMES, options(None)).log());
    let expected = r#"Cause(3:17, -1.5) In("a b") In("x%\"y") In(größe) In(事件) In(t') In("\u{1b}\n") In(3:17) In("") In("_")"#;
    assert_eq!(log.join(" "), expected);
}

#[test]
fn a_mistake_gets_its_line_column_and_cause() {
    let cases = [
        ("In(a)\n\nIn(b).", "line 1, column 6: expected `.` or `:-`, found `In`"),
        ("In(a).\nCause(a b).", "line 2, column 9: expected `,` or `)`, found `b`"),
        ("In(é). In(é, b).", "line 1, column 8: In takes 1 argument, not 2"),
        ("P(a, b).\n P(a).", "line 2, column 2: P takes 2 arguments, not 1"),
        ("In(?x).", "line 1, column 4: unsafe variable ?x in a fact"),
        (
            "P(?x, ?y) :- In(?x).",
            "line 1, column 7: unsafe variable ?y: no fact in the rule's body binds it",
        ),
        (
            "P(?x) :- In(?x), ?x != ?z.",
            "line 1, column 24: unsafe variable ?z: no fact in the rule's body binds it",
        ),
        (
            "P(_) :- In(_).",
            "line 1, column 3: unsafe variable ?_: no fact in the rule's body binds it",
        ),
        ("P(a) :- a != b.", "line 1, column 1: the rule's body has no fact"),
        ("P(?x) :- In(?x), not Q(?x).", "line 1, column 18: Horn rules have no negation"),
        ("In(f(a)).", "line 1, column 5: expected `,` or `)`, found `(`"),
        ("In(a,).", "line 1, column 6: expected a constant or a ?variable, found `)`"),
        ("In(\"a).\nIn(b).", "line 1, column 4: the string does not end"),
        ("In(“a”).", "line 1, column 4: unexpected character `“`"),
        ("In(a). \x1b", r"line 1, column 8: unexpected character `\u{1b}`"),
        ("@loged In.", "line 1, column 1: unknown directive `@loged`"),
        ("@query Prevnt. Prevent(a, b).", "line 1, column 8: unknown predicate `Prevnt`"),
    ];
    for (text, message) in cases {
        let error = text.parse::<Model>().unwrap_err();
        assert_eq!((error.to_string().as_str(), error.kind()), (message, ErrorKind::Syntax));
        assert!(error.hint().is_some());
    }
}

#[test]
fn text_past_a_limit_is_refused_and_text_at_it_is_not() {
    type Shape = fn(usize) -> String;
    let shapes: [(usize, Shape); 5] = [
        (10_000 - Predicate::ALL.len(), |n| (0..n).map(|p| format!("P{p}().")).collect()),
        (16, |n| format!("P({}).", vec!["a"; n].join(", "))),
        (32, |n| format!("In(a). P(?x) :- {}.", vec!["In(?x)"; n].join(", "))),
        (4096, |n| format!("In({}).", "a".repeat(n))),
        (10_000, |n| "P(?x) :- In(?x).".repeat(n)),
    ];
    for (limit, shape) in shapes {
        close(&shape(limit), options(None));
        assert_eq!(shape(limit + 1).parse::<Model>().unwrap_err().kind(), ErrorKind::Limit);
    }
}

#[test]
fn a_file_of_nothing_but_new_names_is_refused_before_it_fills_the_memory() {
    let fact = |at: u32| format!("Cause({:x},{:x}).", 2 * at, 2 * at + 1);
    let error = (0..=500_000).map(fact).collect::<String>().parse::<Model>().unwrap_err();
    assert!(error.to_string().ends_with("the model has more than 1000000 constants"), "{error}");
}

#[test]
fn a_misspelt_question_is_an_error_with_a_hint() {
    let model: Model = "Cause(debit, credit).".parse().unwrap();
    let error = |text| format!("{:?}", model.question(text).unwrap_err());
    assert!(
        error("Blokced(debit)")
            .ends_with("unknown predicate `Blokced` (hint: did you mean `Blocked`?)")
    );
    assert!(
        error("Blocked(debt)").ends_with("unknown constant `debt` (hint: did you mean `debit`?)")
    );
    assert!(error("Blocked(x)").ends_with("(hint: the model's constants are debit, credit)"));
    assert!(error("In(debit). In(credit).").contains("expected one fact only"));
}

#[test]
fn likely_mistakes_get_a_warning() {
    let warnings = |text: &str| text.parse::<Model>().unwrap().warnings();
    assert_eq!(warnings("Casue(a, b)."), ["no rule uses Casue; did you mean Cause?"]);
    assert_eq!(warnings("Blocked(?t) :- Prevnt(?t)."), ["nothing states or derives Prevnt"]);
    assert_eq!(
        warnings("Blocked(X) :- In(X)."),
        ["line 1: X is a constant that no fact has; a variable is ?X"]
    );
    assert!(warnings(FIGURE_8).is_empty() && warnings(NAMES).is_empty());
}

fn mutate(text: &mut Vec<char>, random: &mut Random) {
    let pieces = [
        "(",
        ")",
        ",",
        ".",
        ":-",
        "!=",
        "?x",
        "?",
        "_",
        "\"",
        "'",
        "\\",
        "\\u{",
        "%",
        "\n",
        "\r",
        ":",
        "1",
        "é",
        "\u{FEFF}",
        "\0",
        "@logged Blocked.",
        "@logged Conc.",
        "@query In.",
        "Summ(a, a).",
        "Cause(b, a).",
        "Conc(?x, ?x) :- In(?x).",
    ];
    let at = random.random_range(0..=text.len());
    let end = (at + random.random_range(0..12)).min(text.len());
    let statement = text[..at].iter().rposition(|&c| c == '\n').map_or(0, |at| at + 1);
    let piece = pieces[random.random_range(0..pieces.len())].chars();
    match random.random_range(0..5) {
        0 => drop(text.drain(at..end)),
        1 => drop(text.splice(at..at, text[at..end].to_vec())),
        2 => drop(text.splice(at..at, piece)),
        _ => drop(text.splice(statement..statement, piece)),
    }
}

/// Runs everything on `text`, and says whether it was a model.
fn exercise(text: &str, random: &mut Random) -> bool {
    let model = match text.parse::<Model>() {
        Ok(model) => model,
        Err(error) => {
            let shown = format!("{error:?}");
            assert!(
                shown.starts_with("line ")
                    && error.hint().is_some()
                    && !shown.contains(char::is_control),
                "{shown}"
            );
            return false;
        }
    };
    assert!(!model.warnings().concat().contains(char::is_control));
    let mut options = options(Discipline::ALL.get(random.random_range(0..4)).copied());
    options.summaries = random.random();
    let closure = model.closure(&options).unwrap();
    for fact in closure.facts().step_by(5) {
        assert_eq!(closure.why(&model.question(&fact.to_string()).unwrap()).unwrap()[0].fact, fact);
    }
    assert_eq!(
        closure.with_log(&closure.core().unwrap()).unwrap().jaccard_distortion(&closure),
        0.0
    );
    if !closure.log().is_empty() {
        let problem = Problem::new(&closure, &Alphabet::Sum(Summaries::default()), 10_000).unwrap();
        assert!(
            problem.rate(Measure::Rollback, 0.0).unwrap().lower()
                <= problem.source().entropy() + 1e-9
        );
    }
    true
}

/// `FUZZ_CASES=1000000 cargo test --test paper mutated` runs it for longer.
#[test]
fn mutated_models_are_read_or_refused_and_never_panic() {
    let cases = std::env::var("FUZZ_CASES").map_or(3000, |cases| cases.parse().unwrap());
    let accepted = std::cell::Cell::new(0);
    for_seeds(cases, |random| {
        let originals = [NAMES, CHAIN, FIGURE_8, &Program::random(random).text()];
        let mut text: Vec<char> = originals[random.random_range(0..4)].chars().collect();
        (0..random.random_range(1..4)).for_each(|_| mutate(&mut text, random));
        accepted.set(accepted.get() + u64::from(exercise(&String::from_iter(text), random)));
    });
    assert!((cases / 10..cases * 9 / 10).contains(&accepted.get()), "{accepted:?}");
}
