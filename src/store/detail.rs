//! Writing the detail section: times and values, in a column per shape and field.

use super::{
    column::{floats, ints, texts},
    packed::Type,
    rows::{Cells, Ordered},
    section::Section,
};

/// `starts` has each strand's first time, and `groups` are by slot. Times are in `unit`s.
pub fn put(out: &mut Section, unit: i64, starts: &[i64], groups: &[Ordered<'_>]) {
    let starts = || Cells::Wide(starts.iter().map(|&time| time as u64).collect());
    let times = || std::iter::once_with(starts).chain(groups.iter().map(Ordered::steps));
    let whole_micros =
        unit == 1 && times().flat_map(Cells::widened).all(|nanos| nanos as i64 % 1000 == 0);
    out.varint(if whole_micros { 1000 } else { unit as u64 });
    let micros = |nanos: u64| (nanos as i64 / 1000) as u64;
    for column in times() {
        match whole_micros {
            true => ints::put(out, column.widened().into_iter().map(micros)),
            false => put_cells(out, column),
        }
    }
    groups.iter().for_each(|group| put_values(out, group));
}

fn put_cells(out: &mut Section, cells: Cells) {
    match cells {
        Cells::Narrow(cells) => ints::put_slice(out, &cells),
        Cells::Wide(cells) => ints::put_slice(out, &cells),
    }
}

fn put_values(out: &mut Section, group: &Ordered<'_>) {
    for (kind, cell, known) in group.fields() {
        match (kind, known) {
            (_, Some(known)) => texts::put_interned(out, known, group.indices(cell)),
            (Type::F64, _) => floats::put(out, &group.cells(cell).widened()),
            (Type::I128 | Type::U128, _) => {
                (cell..cell + 2).for_each(|half| put_cells(out, group.cells(half)))
            }
            _ => put_cells(out, group.cells(cell)),
        }
    }
}
