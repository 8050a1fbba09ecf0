//! The sections that most chunks lack: drops, tokens of other runs, keys, origins and the build.

use super::{Origin, RemoteReceive};
use crate::{
    error::Result,
    event::{Build, EventId, RunId},
    store::{
        KeyOp, KeyStep,
        bytes::Cursor,
        column::{ids, ints, texts},
        section::Section,
    },
};

pub fn put_drops(out: &mut Section, dropped: u64, gaps: &[(EventId, u64)]) {
    out.varint(dropped);
    out.count(gaps.len());
    ids::put(out, gaps.iter().map(|&(event, _)| event));
    ints::put(out, gaps.iter().map(|&(_, count)| count));
}

pub fn get_drops(cursor: &mut Cursor<'_>) -> Result<(u64, Vec<(EventId, u64)>)> {
    let (dropped, count) = (cursor.varint()?, cursor.count::<(EventId, u64)>()?);
    Ok((dropped, ids::get(cursor, count)?.into_iter().zip(ints::get(cursor, count)?).collect()))
}

pub fn put_remotes(out: &mut Section, remotes: &[RemoteReceive]) {
    out.count(remotes.len());
    ids::put(out, remotes.iter().map(|remote| remote.event));
    ints::put(out, remotes.iter().map(|remote| remote.run.0));
    ids::put(out, remotes.iter().map(|remote| remote.cause));
}

pub fn get_remotes(cursor: &mut Cursor<'_>) -> Result<Vec<RemoteReceive>> {
    let count = cursor.count::<RemoteReceive>()?;
    let (events, runs) = (ids::get(cursor, count)?, ints::get(cursor, count)?);
    let causes = ids::get(cursor, count)?;
    let remote =
        |at: usize| RemoteReceive { event: events[at], run: RunId(runs[at]), cause: causes[at] };
    Ok((0..count).map(remote).collect())
}

/// Added to a key operation's code.
const SILENT: u64 = 4;

pub fn put_keys(out: &mut Section, steps: &[KeyStep]) {
    out.count(steps.len());
    ids::put(out, steps.iter().map(|step| step.event));
    ints::put(out, steps.iter().map(|step| step.op as u64 + SILENT * u64::from(step.silent)));
    texts::put(out, steps.iter().map(|step| &step.key[..]));
}

pub fn get_keys(cursor: &mut Cursor<'_>) -> Result<Vec<KeyStep>> {
    let count = cursor.count::<KeyStep>()?;
    let (events, codes) = (ids::get(cursor, count)?, ints::get(cursor, count)?);
    let keys = texts::get(cursor, count)?;
    let step = |at: usize| {
        cursor.reserve::<u8>(keys.get(at).len())?;
        let (op, silent) = (KeyOp::ALL[(codes[at] % SILENT) as usize], codes[at] & SILENT != 0);
        Ok(KeyStep { event: events[at], op, key: keys.get(at).into(), silent })
    };
    (0..count).map(step).collect()
}

pub fn put_origins(out: &mut Section, origins: &[Origin]) {
    out.count(origins.len());
    ints::put(out, origins.iter().map(|origin| origin.run.0));
    ints::put(out, origins.iter().map(|origin| origin.offset));
    ints::put(out, origins.iter().map(|origin| origin.strands));
}

pub fn get_origins(cursor: &mut Cursor<'_>) -> Result<Vec<Origin>> {
    let count = cursor.count::<Origin>()?;
    let mut column = || ints::get(cursor, count);
    let (runs, offsets, strands) = (column()?, column()?, column()?);
    let origin = |at| Origin { run: RunId(runs[at]), offset: offsets[at], strands: strands[at] };
    Ok((0..count).map(origin).collect())
}

pub fn put_build(out: &mut Section, build: &Build) {
    for names in [&build.hooked, &build.unhooked] {
        out.count(names.len());
        texts::List::put(out, names.iter().map(String::as_bytes));
    }
}

pub fn get_build(cursor: &mut Cursor<'_>) -> Result<Build> {
    let mut names = || -> Result<_> {
        let count = cursor.count::<String>()?;
        let list = texts::List::read(cursor, count)?;
        Ok((0..count).map(|at| String::from_utf8_lossy(list.get(at)).into_owned()).collect())
    };
    Ok(Build { hooked: names()?, unhooked: names()? })
}
