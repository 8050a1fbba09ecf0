//! Finds the recorders that a token or a wrapper is to record to.

use std::{
    any::TypeId,
    cell::RefCell,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::*},
    },
};

use tracing::Dispatch;

use crate::capture::{
    os::lock::Mutex,
    record::{local::Local, shared::Shared},
};

/// Asks every instance of the layer in a subscriber to make itself known.
struct FindRecorders;

thread_local! {
    static FOUND: RefCell<Vec<Arc<Shared>>> = const { RefCell::new(Vec::new()) };
}

/// The recorders that a downcast of `dispatch` comes past.
pub fn recorders_of(dispatch: &Dispatch) -> Option<Vec<Arc<Shared>>> {
    dispatch.is::<FindRecorders>();
    FOUND.try_with(RefCell::take).ok()
}

/// To be called by a layer that is asked for the type `id`.
pub fn answer(id: TypeId, shared: &Arc<Shared>) {
    if id == TypeId::of::<FindRecorders>() {
        let _ = FOUND.try_with(|found| found.borrow_mut().push(shared.clone()));
    }
}

/// How wrappers get to one layer.
pub enum Reach {
    ThroughSubscriber,
    /// `reload::Layer` lets no downcast through, so its recorder serves the wrappers of all
    /// threads, for as long as the layer lives.
    FromAnywhere(Arc<Shared>),
}

static GLOBAL: Mutex<Vec<Arc<Shared>>> = Mutex::new(Vec::new());
static HAS_GLOBAL: AtomicBool = AtomicBool::new(false);

fn change_global(change: impl FnOnce(&mut Vec<Arc<Shared>>)) {
    let _suspended = Local::suspend();
    let mut global = GLOBAL.lock();
    change(&mut global);
    HAS_GLOBAL.store(!global.is_empty(), Release);
}

impl Reach {
    pub fn from_anywhere(shared: &Arc<Shared>) -> Self {
        change_global(|global| global.push(shared.clone()));
        Self::FromAnywhere(shared.clone())
    }
}

impl Drop for Reach {
    fn drop(&mut self) {
        if let Self::FromAnywhere(shared) = self {
            change_global(|global| global.retain(|other| !Arc::ptr_eq(other, shared)));
        }
    }
}

/// Runs `work` on the `subscribed` recorders and all that serve any thread, if there are any.
#[inline(always)]
pub fn with_global(subscribed: &[Arc<Shared>], work: &mut impl FnMut(&[Arc<Shared>])) {
    let mut all = Vec::new();
    if HAS_GLOBAL.load(Acquire) {
        change_global(|global| {
            let is_new = |shared: &&Arc<Shared>| {
                !shared.is_stopped() && subscribed.iter().all(|other| !Arc::ptr_eq(other, shared))
            };
            all.extend(subscribed.iter().chain(global.iter().filter(is_new)).cloned());
        });
    }
    match if all.is_empty() { subscribed } else { &all } {
        [] => {}
        recorders => work(recorders),
    }
}
