//! Finishes the logs whose guards are never dropped: one in a static, or any at `process::exit`.

use std::{ffi::c_int, sync::Once};

use crate::{
    capture::{
        os::{lock::Mutex, process, stderr::notify},
        writer::{Patience, Request, WriterHandle},
    },
    error::ErrorKind,
    event::RunId,
};

/// With each, the count of forks of its process.
static RUNNING: Mutex<Vec<(RunId, u64, WriterHandle)>> = Mutex::new(Vec::new());

unsafe extern "C" {
    safe fn atexit(handler: extern "C" fn()) -> c_int;
}

pub fn watch(run: RunId, writer: WriterHandle) {
    static ONCE: Once = Once::new();
    ONCE.call_once(|| _ = atexit(finish_all));
    RUNNING.lock().push((run, process::forks(), writer));
}

pub fn forget(run: RunId) {
    RUNNING.lock().retain(|(other, ..)| *other != run);
}

extern "C" fn finish_all() {
    // In a forked child the lock may be held for ever.
    let Some(mut running) = RUNNING.try_lock_for(Patience::STALL / 10) else { return };
    let all = std::mem::take(&mut *running);
    drop(running);
    for (_, forks, writer) in all {
        if forks != process::forks() {
            std::mem::forget(writer);
        } else if !writer.is_current()
            && let Err(error) = writer.ask(Request::Finish, Patience::WhileWorking(Patience::STALL))
            && error.kind() == ErrorKind::Recorder
        {
            notify(error);
        }
    }
}
