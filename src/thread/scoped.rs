//! Threads that may borrow, and the joins that the end of their scope stands for.

use std::{collections::BTreeMap, panic::Location, sync::Arc, thread};

use super::recorded::{handle_methods, record_spawn};
use crate::{
    capture::{
        inlets::direct::{self, Child},
        os::lock::Mutex,
        queue::{
            batch::Primitive,
            stamp::{Caller, Stamp},
        },
    },
    event::Kind,
};

/// Like [`std::thread::scope`]. The end of the scope records a join for each thread that was not
/// joined by hand.
///
/// ```
/// let mut total = 0;
/// tracing_rewind::thread::scope(|scope| {
///     scope.spawn(|| total += 1);
/// });
/// assert_eq!(total, 1);
/// ```
#[track_caller]
pub fn scope<'env, F, T>(work: F) -> T
where
    F: for<'scope> FnOnce(&'scope Scope<'scope, 'env>) -> T,
{
    let end = End { family: Arc::default(), caller: Location::caller() };
    let mut _listed = None;
    thread::scope(|inner| {
        // SAFETY: `Scope` is a transparent wrapper of the same type, with the same lifetimes. No
        // safe code can make a new value live for `'scope`, which std's signature needs.
        let scope = unsafe { &*std::ptr::from_ref(inner).cast::<Scope<'_, 'env>>() };
        _listed = Some(Listing::new(scope.address(), &end.family));
        work(scope)
    })
}

/// The children of each open scope, by the scope's address.
static FAMILIES: Mutex<BTreeMap<usize, Arc<Mutex<Family>>>> = Mutex::new(BTreeMap::new());

/// An entry of [`FAMILIES`], for as long as its scope lasts.
struct Listing(usize, Arc<Mutex<Family>>);

impl Listing {
    fn new(address: usize, family: &Arc<Mutex<Family>>) -> Self {
        FAMILIES.lock().insert(address, family.clone());
        Self(address, family.clone())
    }
}

impl Drop for Listing {
    fn drop(&mut self) {
        let mut families = FAMILIES.lock();
        if families.get(&self.0).is_some_and(|family| Arc::ptr_eq(family, &self.1)) {
            families.remove(&self.0);
        }
    }
}

/// The children that the end of a scope is to join.
#[derive(Default)]
struct Family {
    children: Vec<Child>,
    /// The last events of children that were too many to keep one by one.
    ended: Stamp,
}

impl Family {
    const KEPT: usize = 1024;

    fn add(&mut self, child: Child) {
        if self.children.len() >= Self::KEPT && self.children.len() == self.children.capacity() {
            for child in self.children.extract_if(.., |child| child.is_abandoned()) {
                self.ended.merge(&child.unjoined());
            }
        }
        self.children.push(child);
    }
}

/// Records a scope's joins on the way out, whether or not a thread panicked.
struct End {
    family: Arc<Mutex<Family>>,
    caller: Caller,
}

impl Drop for End {
    fn drop(&mut self) {
        let Family { children, ended } = std::mem::take(&mut *self.family.lock());
        if !ended.is_empty() {
            direct::record(Kind::Join, Primitive::Thread, self.caller, &[&ended]);
        }
        children.iter().for_each(|child| child.join(Primitive::Thread, self.caller));
    }
}

/// Like [`std::thread::Scope`].
#[derive(Debug)]
#[repr(transparent)]
pub struct Scope<'scope, 'env> {
    pub(super) inner: thread::Scope<'scope, 'env>,
}

impl<'scope> Scope<'scope, '_> {
    /// Starts a thread that may borrow from outside the scope.
    #[track_caller]
    pub fn spawn<F, T>(&'scope self, work: F) -> ScopedJoinHandle<'scope, T>
    where
        F: FnOnce() -> T + Send + 'scope,
        T: Send + 'scope,
    {
        let (child, work) = record_spawn(Location::caller(), work);
        self.track(self.inner.spawn(work), child)
    }

    fn address(&self) -> usize {
        std::ptr::from_ref(self).addr()
    }

    pub(super) fn track<T>(
        &self,
        inner: thread::ScopedJoinHandle<'scope, T>,
        child: Child,
    ) -> ScopedJoinHandle<'scope, T> {
        let family = FAMILIES.lock().get(&self.address()).cloned();
        family.inspect(|family| family.lock().add(child.clone()));
        ScopedJoinHandle { inner, child }
    }
}

/// Like [`std::thread::ScopedJoinHandle`].
pub struct ScopedJoinHandle<'scope, T> {
    inner: thread::ScopedJoinHandle<'scope, T>,
    child: Child,
}

handle_methods!(ScopedJoinHandle<'_, T>);
