//! The recorder's side of the hooks that `cargo rewind` builds into a program.
//!
//! An acquired stamp becomes a cause of the strand's next event, so an edge has no event of its
//! own. Only where causes must pass through a strand that has logged nothing since does a release
//! record one.

mod recorders;

use std::sync::Arc;

use rewind_hooks::{Hooks, Mark, Primitive as Hooked, Stamp};

use crate::{
    capture::{
        queue::{
            batch::{Primitive, RawSite},
            stamp::{Caller, Cause, LOST, RawVia},
        },
        record::{emit::NewEvent, local::Local, shared::Shared},
        strands::{hooked::Handover, running},
    },
    event::{EdgeKind, EventId, Kind},
};

static HOOKS: Hooks = Hooks { release, acquire, gather };

/// A strand that has taken this many causes without logging records an event for them.
const MOST_PENDING: usize = 128;

pub fn join(shared: &Arc<Shared>) {
    recorders::add(shared, &HOOKS);
}

pub fn leave(shared: &Arc<Shared>) {
    recorders::remove(shared);
}

/// Which side of a handover an event stands for.
#[derive(Clone, Copy)]
enum Side {
    Giving,
    Taking,
}

#[inline]
fn new_event(hooked: Hooked, side: Side) -> NewEvent<'static> {
    const MESSAGE: [Kind; 2] = [Kind::Send, Kind::Recv];
    const LOCK: [Kind; 2] = [Kind::Unlock, Kind::Lock];
    let (primitive, kinds, site): (_, _, Option<Caller>) = match hooked {
        Hooked::Task(site) => (Primitive::Task, [Kind::Spawn, Kind::Recv], Some(site)),
        Hooked::Thread(site) => (Primitive::Thread, [Kind::Spawn, Kind::Recv], Some(site)),
        Hooked::End => (Primitive::Result, [Kind::Send, Kind::Join], None),
        Hooked::Abort => (Primitive::Abort, MESSAGE, None),
        Hooked::Channel => (Primitive::Channel, MESSAGE, None),
        Hooked::Close => (Primitive::Close, MESSAGE, None),
        Hooked::Socket => (Primitive::Socket, MESSAGE, None),
        Hooked::Notify => (Primitive::Notify, MESSAGE, None),
        Hooked::Value => (Primitive::Value, MESSAGE, None),
        Hooked::Doubt => (Primitive::Wake, MESSAGE, None),
        Hooked::Mutex(site) => (Primitive::Mutex, LOCK, Some(site)),
        Hooked::Read(site) => (Primitive::ReadLock, LOCK, Some(site)),
        Hooked::Write(site) => (Primitive::WriteLock, LOCK, Some(site)),
        Hooked::Semaphore(site) => (Primitive::Semaphore, LOCK, Some(site)),
        Hooked::Barrier(site) => (Primitive::Barrier, LOCK, Some(site)),
    };
    NewEvent::new(RawSite::Primitive(primitive, site), kinds[side as usize], None)
}

#[inline(always)]
fn via(hooked: Hooked) -> RawVia {
    use Hooked::*;
    match hooked {
        Task(_) | Thread(_) => EdgeKind::Spawn.into(),
        End => EdgeKind::Join.into(),
        Abort | Channel | Close | Socket | Notify => EdgeKind::Message.into(),
        Value => EdgeKind::Data.into(),
        Mutex(site) | Read(site) | Write(site) | Semaphore(site) | Barrier(site) => {
            RawVia::Lock(site)
        }
        Doubt => RawVia::Doubt,
    }
}

/// The event of recorder `number` that `mark` stands for.
#[inline(always)]
fn event(number: u32, mark: Mark) -> Option<EventId> {
    let unknown = || (mark == Mark::UNKNOWN).then_some(LOST);
    (mark.recorder == number).then(|| EventId::new(mark.strand, mark.seq)).or_else(unknown)
}

#[inline(always)]
fn mark(recorder: u32, event: EventId) -> Mark {
    Mark { recorder, strand: event.strand.0, seq: event.seq }
}

fn release(hooked: Hooked) -> Stamp {
    rewind_hooks::take_wakes();
    let mut stamp = Stamp::new();
    recorders::for_each(|number, shared| {
        let handover =
            Local::with(shared, |local| match local.strands.current(shared).handover(shared.run) {
                Handover::NeedsEvent => Handover::Own(relay(shared, local, hooked, Side::Giving)),
                ready => ready,
            });
        let Some(Handover::Own(latest) | Handover::Inherited(latest)) = handover else { return };
        let mark = mark(number, latest);
        stamp.add(mark);
        if latest != LOST
            && !*running::MAY_BE_UNHOOKED
            && matches!(handover, Some(Handover::Own(_)))
        {
            rewind_hooks::remember_latest(mark);
        }
    });
    stamp
}

#[inline(never)]
fn relay(shared: &Shared, local: &mut Local, hooked: Hooked, side: Side) -> EventId {
    local.emit(shared, new_event(hooked, side))
}

fn acquire(hooked: Hooked, stamp: &Stamp) {
    // Two messages may have one stamp, and each is a hop of its own piece of work. All else can be
    // met again and again unchanged, such as a lock that is only read.
    let is_message = matches!(hooked, Hooked::Channel | Hooked::Socket | Hooked::Task(_));
    let via = via(hooked);
    recorders::for_each(|number, shared| {
        stamp.for_each(|mark| {
            let Some(event) = event(number, mark) else { return };
            Local::with(shared, |local| {
                let strand = local.strands.current(shared);
                let (cause, is_own) = (
                    Cause { event, via },
                    strand.latest().is_some_and(|own| own.strand == event.strand),
                );
                if is_own
                    || !is_message
                        && event != LOST
                        && !local.recent_causes.is_new(strand.owner, cause)
                {
                    return;
                }
                let count = strand.change_pending(|pending| {
                    pending.causes.add(shared.run, cause);
                    pending.causes.len()
                });
                if count >= MOST_PENDING {
                    relay(shared, local, hooked, Side::Taking);
                }
            });
        });
    });
}

fn gather(hooked: Hooked, stamp: &Stamp) -> Stamp {
    let mut gathered = Stamp::new();
    recorders::for_each(|number, shared| {
        let mut causes = Vec::new();
        stamp.for_each(|mark| {
            causes.extend(event(number, mark).map(|event| Cause { event, via: via(hooked) }))
        });
        if causes.is_empty() {
            return;
        }
        let emit =
            |local: &mut Local| local.gather(shared, new_event(hooked, Side::Taking), causes);
        gathered.add(mark(number, Local::with(shared, emit).unwrap_or(LOST)));
    });
    gathered
}
