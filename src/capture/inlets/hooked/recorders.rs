//! The recorders that hooks serve: all that are running in the process.
//!
//! A thread's subscriber does not decide, as it does for wrappers. A thread takes its first cause
//! before it can set one, and a cause may pass through a thread that has none.

use std::{
    cell::RefCell,
    sync::{
        Arc,
        atomic::{AtomicU32, Ordering::*},
    },
};

use rewind_hooks::Hooks;

use crate::capture::{os::lock::Mutex, record::shared::Shared};

/// With each, the number by which stamps know it.
type List = Vec<(u32, Arc<Shared>)>;

static RECORDERS: Mutex<List> = Mutex::new(Vec::new());
/// Rises with each change of the list, under its lock. It numbers the recorders too.
static VERSION: AtomicU32 = AtomicU32::new(0);

thread_local! {
    /// A copy of the list, which spares each hook the lock.
    static COPY: RefCell<(u32, List)> = const { RefCell::new((0, Vec::new())) };
}

pub fn add(shared: &Arc<Shared>, hooks: &'static Hooks) {
    let mut recorders = RECORDERS.lock();
    rewind_hooks::install(Some(hooks));
    rewind_hooks::meet_allocator();
    let number = VERSION.load(Relaxed) + 1;
    recorders.push((number, shared.clone()));
    VERSION.store(number, Release);
    note_only(&recorders);
}

fn note_only(recorders: &List) {
    rewind_hooks::set_only_recorder(
        recorders.first().filter(|_| recorders.len() == 1).map(|only| only.0),
    );
}

pub fn remove(shared: &Arc<Shared>) {
    let mut recorders = RECORDERS.lock();
    recorders.retain(|(_, other)| !Arc::ptr_eq(other, shared));
    VERSION.fetch_add(1, Release);
    note_only(&recorders);
    if recorders.is_empty() {
        rewind_hooks::install(None);
    }
    drop(recorders);
    let _ = COPY.try_with(|copy| copy.try_borrow_mut().map(|mut copy| std::mem::take(&mut *copy)));
}

/// Gives `visit` each recorder that is recording, and its number.
#[inline(always)]
pub fn for_each(mut visit: impl FnMut(u32, &Arc<Shared>)) {
    let version = VERSION.load(Acquire);
    if version == 0 {
        return;
    }
    let mut visit_all = |list: &List| {
        for (number, shared) in list {
            if !shared.is_stopped() && !shared.is_forked() {
                visit(*number, shared);
            }
        }
    };
    let copied = COPY.try_with(|copy| {
        let Ok(mut copy) = copy.try_borrow_mut() else { return };
        if copy.0 != version {
            *copy = (version, list());
        }
        visit_all(&copy.1);
    });
    if copied.is_err() {
        visit_all(&list());
    }
}

#[cold]
fn list() -> List {
    RECORDERS.lock().clone()
}
