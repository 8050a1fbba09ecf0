//! `Semaphore`, `Mutex`, `RwLock`, `Notify`, `Barrier` and the cells.

use crate::{
    editor::{Editor, Selection},
    edits::explain,
};

pub fn edit(editor: &Editor) {
    semaphore(&editor.file("sync/batch_semaphore.rs"));
    editor.file("sync/semaphore.rs").item("fn const_new").track_caller();
    for lock in ["sync/mutex.rs", "sync/rwlock.rs"] {
        let file = editor.file(lock);
        for semaphore in ["Semaphore", "semaphore::Semaphore"] {
            file.optional()
                .replace(&format!("{semaphore}::new(~)"), "$0.rewind_for_lock()")
                .replace(&format!("{semaphore}::const_new(~)"), "$0.rewind_for_lock()");
        }
        file.item("fn const_new, fn default, fn from").track_caller();
        file.item("fn get_mut").start_with("self.s.rewind.owned();");
        file.item("fn into_inner").start_with("let mut s = self.s; s.rewind.owned();");
    }
    notify(&editor.file("sync/notify.rs"));
    barrier(&editor.file("sync/barrier.rs"));
    for cell in ["sync/once_cell.rs"]
        .into_iter()
        .chain(["sync/set_once.rs"].into_iter().filter(|cell| editor.has(cell)))
    {
        editor.file(cell).replace("value_set: AtomicBool", "value_set: rewind_hooks::Flag");
    }
}

fn semaphore(file: &Selection<'_>) {
    file.append(
        "impl Semaphore {
            pub(crate) const fn rewind_for_lock(mut self) -> Self { self.rewind.serve_lock(); self }
            pub(crate) fn rewind_for_channel(mut self) -> Self { self.rewind.serve_channel(); self }
        }",
    );
    file.item("struct Semaphore").start_with("pub(crate) rewind: rewind_hooks::Permits,");
    let semaphore = file.item("impl Semaphore");
    semaphore
        .item("fn new, fn const_new")
        .track_caller()
        .replace("Self {", "$0 rewind: rewind_hooks::Permits::new(permits),");
    semaphore
        .item("fn new_closed, fn const_new_closed")
        .replace("Self {", "$0 rewind: rewind_hooks::Permits::new(0),");
    semaphore.item("fn release").start_with("unsafe { self.rewind.giving(added) };");
    semaphore.item("fn forget_permits").on_result("self.rewind.forgotten(result)");
    semaphore.item("fn close").start_with("self.rewind.closing.leave();");
    semaphore.item("fn is_closed").on_result("self.rewind.closing.found(result)");
    semaphore.item("fn try_acquire").on_result(
        "if result.is_ok() { unsafe { self.rewind.taken(num_permits, None) } }
         self.rewind.closing.found(result == Err(TryAcquireError::Closed))",
    );

    file.item("struct Waiter").start_with("rewind: rewind_hooks::Granted,");
    file.item("impl Waiter").item("fn new").replace("Waiter {", "$0 rewind: Default::default(),");
    for (waiter, permits) in [("waiter", "rem"), ("node", "acquired")] {
        semaphore.replace(
            &format!("{waiter}.assign_permits(&mut {permits})"),
            &format!("({{ self.rewind.granting({permits}.min({waiter}.state.load(Acquire)), &{waiter}.rewind); $0 }})"),
        );
    }
    let future = file.item("impl Future for Acquire");
    future.replace("self: Pin", "mut $0").replace("self.project()", "self.as_mut().project()");
    future.item("fn poll").on_result(
        "let permits = &self.semaphore.rewind;
         if let Poll::Ready(Ok(())) = result { unsafe { permits.taken(self.num_permits, Some(&self.node.rewind)) } }
         permits.closing.found(matches!(result, Poll::Ready(Err(_))))",
    );
    file.item("impl Drop for Acquire")
        .replace("let acquired_permits", "self.semaphore.rewind.declining(&self.node.rewind); $0");
}

fn notify(file: &Selection<'_>) {
    file.append(include_str!("../../linked/glue/tokio_notify.rs"))
        .replace("state: AtomicUsize", "state: RewindState")
        .replace("&AtomicUsize", "&RewindState")
        .replace(
            "!= *notify_waiters_calls {",
            "$0 notify.state.1.heard(*notify_waiters_calls + 1);",
        );

    // A queued waiter gets the notifier's stamp along with the notification.
    file.replace("struct AtomicNotification(AtomicUsize", "$0, rewind_hooks::OnceStamp")
        .replace("AtomicUsize::new(NOTIFICATION_NONE)", "$0, Default::default()");
    file.item("fn store_release").start_with("self.1.release(rewind_hooks::Primitive::Notify);");
    let found = "$0 waiter.notification.1.found(rewind_hooks::Primitive::Notify, true);";
    file.replace("waiter.notification.clear();", found)
        .replace("Some(Notification::One(strategy)) = notification {", found);
}

fn barrier(file: &Selection<'_>) {
    file.item("struct BarrierState").start_with("rewind: rewind_hooks::Arrivals,");
    file.replace("(BarrierState {", "$0 rewind: rewind_hooks::Arrivals::new(),");
    let wait = file.item("fn wait_internal");
    wait.start_with("let round;")
        .replace(
            "state.arrived += 1;",
            "$0 let is_last = state.arrived == self.n; round = state.rewind.arrive(is_last);",
        )
        .replace("BarrierWaitResult(~)", "({ round.leave(); $0 })");
    explain(&wait, "state.waker.send(~)");
}
