//! `next`, `finish` and their reverses.

use serde_json::{Value, json};
use tracing::{info, info_span};

use crate::support::{Folder, LOG};

/// ```text
/// 1 before, 2 open outer, 3 open inner, 4 deep, 5 close inner, 6 shallow, 7 close outer, 8 after
/// ```
fn nested() -> Folder {
    Folder::recording("main", || {
        info!("before");
        info_span!("outer").in_scope(|| {
            info_span!("inner").in_scope(|| info!("deep"));
            info!("shallow");
        });
        info!("after");
    })
}

/// The seqs that each command of `script` moves, or its error.
fn moved(folder: &Folder, discipline: &str, script: &str) -> Value {
    let script = script.replace("; ", "\n");
    let objects = folder.objects(&["debug", LOG, "--discipline", discipline], &script);
    let seqs = |object: &Value| {
        let Some(ids) = object.get("undo").or(object.get("redo")) else {
            return object.get("error").cloned();
        };
        let seq = |id: &Value| id.as_str().unwrap()[2..].parse::<u64>().unwrap();
        Some(ids.as_array().unwrap().iter().map(seq).collect())
    };
    objects.iter().filter_map(seqs).collect()
}

#[test]
fn next_takes_a_span_as_one_step() {
    let folder = nested();
    assert_eq!(
        moved(&folder, "causal", "rn; rn; rn; rn; n 1 2; back 1 2; rn; n; n; n 1 9"),
        json!([
            [8],
            [7, 6, 5, 4, 3, 2],
            [1],
            [],
            [1, 2, 3, 4, 5, 6, 7],
            [7, 6],
            [5, 4, 3],
            [3, 4, 5],
            [6],
            [7, 8]
        ])
    );
    assert_eq!(
        moved(&folder, "inv", "rn; rn; n; n"),
        json!([[1], [2, 3, 4, 5, 6, 7], [7, 6, 5, 4, 3, 2], [1]])
    );
}

#[test]
fn finish_leaves_one_span_at_a_time() {
    let folder = nested();
    let outside = |verb| format!("strand 1 stands in no span that has more to {verb}");
    assert_eq!(
        moved(&folder, "causal", "back 1 4; rf; rf; rf; step 1 2; fin; fin; fin"),
        json!([
            [8, 7, 6, 5],
            [4, 3],
            [2],
            outside("undo"),
            [2, 3],
            [4, 5],
            [6, 7],
            outside("redo")
        ])
    );
    assert_eq!(
        moved(&folder, "inv", "back 1 3; rf; fin; fin"),
        json!([[1, 2, 3], [4, 5], [5, 4, 3, 2], outside("redo")])
    );
}

#[test]
fn a_breakpoint_inside_a_span_stops_the_move() {
    assert_eq!(
        moved(&nested(), "causal", "break deep; rn 1 2; rf; rf; n; fin; fin"),
        json!([[8, 7, 6, 5], [4, 3], [2], [2, 3, 4], [5], [6, 7]])
    );
}

#[test]
fn other_strands_move_as_far_as_they_must() {
    insta::assert_snapshot!(Folder::shop().debug("rn shop\nstep shop 2\nfinish\nrn stores 9"), @r#"
    undid 10 events, 3 of them on other strands
      all of strand 1 is undone
    redid 2 events
      1:1      shop: open order number=7
      1:2      shop: placed rewind_send="m1" item="nail"
    redid 8 events, 3 of them on other strands
      1:7      shop: close order
    undid 6 events, 3 of them on other strands: strand 2 has nothing left to undo
      all of strand 2 is undone
    "#);
}

#[test]
fn a_start_that_named_one_command_still_names_it() {
    let folder = nested();
    for (start, name) in [("f", "frontier"), ("rev", "rc"), ("reverse-", "rc"), ("reverse-n", "rn")]
    {
        assert_eq!(folder.debug(start), folder.debug(name));
        assert!(!folder.debug(start).is_empty());
    }
}
