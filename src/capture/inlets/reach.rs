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
struct RollCall;

thread_local! {
    static PRESENT: RefCell<Vec<Arc<Shared>>> = const { RefCell::new(Vec::new()) };
}

/// The recorders that a downcast of `dispatch` comes past.
pub fn roll_call(dispatch: &Dispatch) -> Option<Vec<Arc<Shared>>> {
    dispatch.is::<RollCall>();
    PRESENT.try_with(RefCell::take).ok()
}

/// To be called by a layer that is asked for the type `id`.
pub fn answer(id: TypeId, shared: &Arc<Shared>) {
    if id == TypeId::of::<RollCall>() {
        let _ = PRESENT.try_with(|present| present.borrow_mut().push(shared.clone()));
    }
}

/// How wrappers get to one layer.
pub enum Reach {
    ThroughSubscriber,
    /// `reload::Layer` lets no downcast through, so its recorder serves the wrappers of all
    /// threads, for as long as the layer lives.
    FromAnywhere(Arc<Shared>),
}

static UNPLACED: Mutex<Vec<Arc<Shared>>> = Mutex::new(Vec::new());
static HAS_UNPLACED: AtomicBool = AtomicBool::new(false);

fn change_unplaced(change: impl FnOnce(&mut Vec<Arc<Shared>>)) {
    let _suspended = Local::suspend();
    let mut unplaced = UNPLACED.lock();
    change(&mut unplaced);
    HAS_UNPLACED.store(!unplaced.is_empty(), Release);
}

impl Reach {
    pub fn from_anywhere(shared: &Arc<Shared>) -> Self {
        change_unplaced(|unplaced| unplaced.push(shared.clone()));
        Self::FromAnywhere(shared.clone())
    }
}

impl Drop for Reach {
    fn drop(&mut self) {
        if let Self::FromAnywhere(shared) = self {
            change_unplaced(|unplaced| unplaced.retain(|other| !Arc::ptr_eq(other, shared)));
        }
    }
}

/// Runs `work` on the `placed` recorders and all that serve any thread, if there are any.
#[inline(always)]
pub fn with_unplaced(placed: &[Arc<Shared>], work: &mut impl FnMut(&[Arc<Shared>])) {
    let mut all = Vec::new();
    if HAS_UNPLACED.load(Acquire) {
        change_unplaced(|unplaced| {
            let is_new = |shared: &&Arc<Shared>| {
                !shared.is_stopped() && placed.iter().all(|other| !Arc::ptr_eq(other, shared))
            };
            all.extend(placed.iter().chain(unplaced.iter().filter(is_new)).cloned());
        });
    }
    match if all.is_empty() { placed } else { &all } {
        [] => {}
        recorders => work(recorders),
    }
}
