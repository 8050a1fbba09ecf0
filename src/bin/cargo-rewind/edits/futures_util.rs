//! futures-util: its `Mutex`, and `Shared` futures.

use super::explain;
use crate::editor::{Editor, Selection};

pub fn edit(editor: &Editor) {
    mutex(&editor.file("lock/mutex.rs"));
    shared(&editor.file("future/future/shared.rs"));
}

/// Its futures do the locking, so an edge names where the mutex was made.
fn mutex(file: &Selection<'_>) {
    file.item("struct Mutex")
        .start_with("rewind: rewind_hooks::MutexStamps, rewind_site: rewind_hooks::Site,");
    file.item("impl Mutex").item("fn new").track_caller().replace(
        "state: AtomicUsize::new(0),",
        "$0 rewind: rewind_hooks::MutexStamps::new(), rewind_site: core::panic::Location::caller(),",
    );
    let primitive = "rewind_hooks::Primitive::Mutex(self.rewind_site)";
    let locked = format!("if result.is_some() {{ unsafe {{ self.rewind.locked({primitive}) }}; }}");
    file.item("fn try_lock").on_result(&locked);
    file.optional().item("fn try_lock_owned").on_result(&locked);
    file.item("fn unlock").start_with(&format!("unsafe {{ self.rewind.unlocking({primitive}) }};"));
    file.item("fn into_inner").start_with(&format!("{{ self.rewind }}.owned({primitive});"));
    file.item("fn get_mut").start_with(&format!("self.rewind.owned({primitive});"));
    explain(file, "waker.wake()");
}

/// Each poll depends on the one before, whichever task made it, and the output depends on all of
/// them.
fn shared(file: &Selection<'_>) {
    let value = "rewind_hooks::Primitive::Value";
    file.item("struct Notifier").start_with("rewind: rewind_hooks::SharedStamp,");
    file.replace("state: AtomicUsize::new(IDLE),", "$0 rewind: Default::default(),").replace(
        "future.poll(&mut cx)",
        &format!(
            "({{ let stamp = &inner.notifier.rewind; stamp.acquire({value});
                 let polled = $0; stamp.replace({value}); polled }})"
        ),
    );
    file.item("fn output, fn take_or_clone_output")
        .start_with(&format!("self.notifier.rewind.acquire({value});"));
    explain(&file.item("fn poll"), "waker.wake()");
}
